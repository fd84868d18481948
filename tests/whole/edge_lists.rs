//! Edge lists as people save them.

use std::io;

use abmc_compiler::{Files, Input, PathOrigin, compile};

use crate::support::{render, run, sequential};

struct OneFile<'a>(&'a [u8]);

impl Files for OneFile<'_> {
    fn read(&self, _path: &str, _origin: PathOrigin) -> io::Result<Vec<u8>> {
        Ok(self.0.to_vec())
    }
}

/// Each node's label and neighbours, after any warnings; or the errors.
fn read(file: &[u8], options: &str) -> String {
    let source = format!(
        "region N: graph(\"edges.csv\"{options})
        init {{ for n in N {{ assert N.named(n.label) == n; print(n.label, [m.id for m in \
         n.neighbors]) }} }}"
    );
    match compile(&Input::new("model.abm", source.as_bytes()).with_files(&OneFile(file))) {
        Ok(model) => render(model.warnings()) + &run(&model, &sequential(1)).lines.join("; "),
        Err(errors) => render(&errors),
    }
}

#[test]
fn numbered_nodes_come_in_numeric_order_however_the_file_is_saved() {
    let utf16: Vec<u8> =
        "\u{feff}from\tto\r\n10\t2\r\n2\t7\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let files: [&[u8]; 9] = [
        b"source,target\n10,2\n2,7\n",
        b"10,2\n2,7\n7,2\n7,7",
        b"\xef\xbb\xbf Source ; TARGET \r\n\r\n10;2\r\n;\r\n2;7\r\n",
        b"# Nodes: 3, edges: 2\n# FromNodeId\tToNodeId\n10 2\n  2   7\n",
        b"Contacts, spring wave\n\nweight,to,from\n0.5,2,10\n1,7,2\n",
        b"\"ring\",\"ringed\"\r\"10\",\"2\"\r2.0,7.0\r",
        b"sep=;\nsource;target\n10;2\nsource;target\n2;7\n",
        b",source,target\n0,10,2\n1,2,7\n",
        &utf16,
    ];
    for file in files {
        assert_eq!(read(file, ""), "2 [1, 2]; 7 [0]; 10 [0]", "{}", String::from_utf8_lossy(file));
    }
}

#[test]
fn named_nodes_come_by_first_appearance() {
    assert_eq!(
        read(b"Zo\xc3\xab,Al Li\nAl Li,\"Bo, Jr\"\n", ""),
        "Zoë [1]; Al Li [0, 2]; Bo, Jr [1]"
    );
    assert_eq!(read(b"source,target\nb,a\na,c\n", ", directed: true"), "b [1]; a [2]; c []");
}

#[test]
fn doubt_and_damage_are_reported_with_their_line() {
    for (file, expected) in [
        (&b"left,right\nann,bob\nbob,cy\n"[..], "line 1: `left` and `right` occur nowhere else"),
        (b"source,target\n1,2\n\n3,\n", "`edges.csv`, line 4: column 2 names no node"),
        (b"source,target\n1,2\nNA,3\n", "line 3: column 1 names no node"),
        (b"source,target\n1,2\n2,3\nTotal,2\n", "line 4: most labels are whole numbers"),
        (b"1,2\n\"3,4\n5,6\n", "line 2: a quoted cell runs past"),
        (b"source,target\n", "holds no edges"),
        (b"1,2\n#REF!,3\n", "line 2: column 1 names no node"),
        (b"from,to\nAnn,Bob\nBob,ANN\n", "`Ann` and `ANN` look alike"),
        (b"from,to\nZo\xc3\xab,Bob\nBob,Zo\xeb\n", "stray byte on line 3"),
        (
            b"from,to\nZo\xeb,Bob\n",
            "line 2: the file is not UTF-8, so it is read as Windows-1252, which gives `Zoë`",
        ),
        (b"PK\x03\x04\0\0", "cannot be read as zip"),
        (b"\x7fELF\0\0", "is not a text file"),
    ] {
        let found = read(file, "");
        assert!(found.contains(expected), "{found}");
    }
}
