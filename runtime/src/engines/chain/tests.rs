use super::ring::Ring;

fn order_of_running(ring: &Ring) -> Vec<u64> {
    let mut order = Vec::new();
    while ring.work(&mut Vec::new(), |number, _| order.push(number)) {}
    order
}

#[test]
fn a_task_passes_one_that_waits_and_all_that_it_does_not_depend_on() {
    let ring = Ring::new(16, 8);
    let dependences: [&[u64]; 8] = [&[], &[1], &[], &[], &[], &[], &[2], &[6, 5, 4, 3, 1]];
    dependences.iter().zip(1..).for_each(|(earlier, number)| ring.append(number, [0; 10], earlier));
    ring.publish(8);
    // While one worker is busy with the first task, another does what it can.
    ring.work(&mut Vec::new(), |_, _| assert_eq!(order_of_running(&ring), [3, 4, 5, 6]));
    assert_eq!(ring.finished(), 1);
    assert_eq!(order_of_running(&ring), [2, 7, 8]);
    assert_eq!(ring.finished(), 8);
}
