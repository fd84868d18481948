//! Divides weighted blocks of regions into compact parts that weigh the same.

/// Gives each block's owner. `order` has neighbours close together: on a lattice, row by row.
/// With its numbers of columns and rows, the parts are rectangles, and otherwise runs of that order.
pub(crate) fn divide(
    lattice: Option<[u32; 2]>,
    mut order: Vec<u32>,
    weights: &[f32],
    parts: usize,
) -> Vec<u16> {
    let (bands, columns) = match lattice {
        Some([columns, rows]) => {
            let aspect = f64::from(rows) / f64::from(columns);
            (((parts as f64 * aspect).sqrt().round() as usize).clamp(1, parts), columns)
        }
        None => (parts, 1),
    };
    let first_of = |band: usize| band * parts / bands;
    let mut owners = vec![0; order.len()];
    let sizes: Vec<_> = (0..bands).map(|band| first_of(band + 1) - first_of(band)).collect();
    for (band, blocks) in cut(&mut order, weights, &sizes).into_iter().enumerate() {
        if sizes[band] > 1 {
            blocks.sort_by_key(|block| block % columns);
        }
        for (part, owner) in
            cut(blocks, weights, &vec![1; sizes[band]]).into_iter().zip(first_of(band)..)
        {
            part.iter().for_each(|&block| owners[block as usize] = owner as u16);
        }
    }
    owners
}

/// Into runs whose weights are to each other as the parts.
fn cut<'a>(mut rest: &'a mut [u32], weights: &[f32], parts: &[usize]) -> Vec<&'a mut [u32]> {
    // Empty space weighs a little, so that it is shared out too.
    let floor = 1.0 / rest.len() as f64;
    let weight_of = |block: &u32| f64::from(weights[*block as usize]) + floor;
    let unit = rest.iter().map(weight_of).sum::<f64>() / parts.iter().sum::<usize>() as f64;
    let mut room = 0.0;
    let mut runs = Vec::new();
    for &part in &parts[..parts.len() - 1] {
        room += unit * part as f64;
        let mut length = 0;
        while let Some(weight) =
            rest.get(length).map(weight_of).filter(|weight| weight / 2.0 < room)
        {
            room -= weight;
            length += 1;
        }
        let (run, later) = rest.split_at_mut(length);
        runs.push(run);
        rest = later;
    }
    runs.push(rest);
    runs
}
