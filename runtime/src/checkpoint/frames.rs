//! The frames that a run has drawn so far, so that its report shows them after it is resumed.

use super::codec::{Read, Reader, Writer};
use crate::frames::{Frame, Frames, Marks};

pub(super) fn write(out: &mut Writer, frames: &Frames) {
    out.list(frames.labels.iter(), |out, label| out.text(label));
    out.list(frames.list.iter(), |out, frame| {
        out.float(frame.time);
        out.list(frame.layers.iter(), |out, marks| {
            out.flag(matches!(marks, Marks::Points(_)));
            let numbers = match marks {
                Marks::Cells(values) => values,
                Marks::Points(points) => points.as_flattened(),
            };
            out.list(numbers.iter(), |out, number| out.word(number.to_bits()));
        });
    });
}

pub(super) fn read(input: &mut Reader, frames: &mut Frames) -> Read<()> {
    let marks = |input: &mut Reader| {
        let are_points = input.flag()?;
        let numbers = input.list(|input| input.word().map(f32::from_bits))?;
        Ok(if are_points {
            Marks::Points(numbers.as_chunks().0.to_vec())
        } else {
            Marks::Cells(numbers)
        })
    };
    frames.labels = input.list(|input| Ok(input.text()?.into()))?;
    frames.list =
        input.list(|input| Ok(Frame { time: input.time()?, layers: input.list(marks)? }))?;
    Ok(())
}
