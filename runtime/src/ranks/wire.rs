//! The bytes that pass between ranks. All run one build on like processors, and trust each other.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// A message for each of some ranks.
pub(crate) type Parcels = BTreeMap<usize, Vec<u8>>;

pub(crate) fn put(out: &mut Vec<u8>, value: &impl Serialize) {
    *out = postcard::to_extend(value, std::mem::take(out)).expect("memory takes any value");
}

pub(crate) fn packed(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).expect("memory takes any value")
}

pub(crate) fn take<T: DeserializeOwned>(input: &mut &[u8]) -> T {
    let value;
    (value, *input) = postcard::take_from_bytes(input).expect("the sender put this type");
    value
}

pub(crate) fn take_bytes<'a>(input: &mut &'a [u8], count: usize) -> &'a [u8] {
    input.split_off(..count).expect("the sender put these bytes")
}

/// Puts bytes after their count.
pub(crate) fn put_section(out: &mut Vec<u8>, bytes: &[u8]) {
    put(out, &bytes.len());
    out.extend_from_slice(bytes);
}

pub(crate) fn take_section<'a>(input: &mut &'a [u8]) -> &'a [u8] {
    let count = take(input);
    take_bytes(input, count)
}
