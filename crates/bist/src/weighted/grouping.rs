//! Weights under which many test cubes are likely to appear.
//!
//! A cube that agrees with the held inputs, and needs `k` free ones, appears once in `2^k` patterns. So the
//! limit is on each cube's free inputs, not on the session's: cubes in different parts of a circuit do not
//! get in each other's way.

pub(super) type Cube = Vec<(usize, bool)>;

#[derive(Clone, Copy, PartialEq)]
enum Input {
    Unused,
    Held(bool),
    Free,
}

struct Group {
    inputs: Vec<Input>,
    /// For each input, the members that need it.
    users: Vec<Vec<usize>>,
    /// For each member, how many of its inputs are free.
    free: Vec<usize>,
    limit: usize,
}

/// Takes in cubes while each keeps at most `limit` free inputs: first those that free no further input,
/// then those that free one, and so on, each time in the given order.
pub(super) fn weights(width: usize, cubes: &[&Cube], limit: usize) -> Vec<Option<bool>> {
    let mut group =
        Group { inputs: vec![Input::Unused; width], users: vec![Vec::new(); width], free: Vec::new(), limit };
    let mut left = cubes.to_vec();
    for conflicts in 0..=limit {
        left.retain(|cube| !group.admit(cube, conflicts));
    }
    // A held input costs gates, and hides the faults that need its other value.
    let mut held: Vec<usize> = (0..width).filter(|&input| matches!(group.inputs[input], Input::Held(_))).collect();
    held.sort_by_key(|&input| group.users[input].len());
    for input in held {
        group.release(&[input]);
    }
    group.inputs.iter().map(|&input| if let Input::Held(value) = input { Some(value) } else { None }).collect()
}

impl Group {
    fn admit(&mut self, cube: &Cube, most_conflicts: usize) -> bool {
        let opposed = cube.iter().filter(|&&(input, value)| self.inputs[input] == Input::Held(!value));
        let conflicts: Vec<usize> = opposed.map(|&(input, _)| input).collect();
        let free = conflicts.len() + cube.iter().filter(|&&(input, _)| self.inputs[input] == Input::Free).count();
        if conflicts.len() > most_conflicts || free > self.limit || !self.release(&conflicts) {
            return false;
        }
        for &(input, value) in cube {
            if self.inputs[input] == Input::Unused {
                self.inputs[input] = Input::Held(value);
            }
            self.users[input].push(self.free.len());
        }
        self.free.push(free);
        true
    }

    /// Frees held inputs, unless that takes a member past the limit.
    fn release(&mut self, inputs: &[usize]) -> bool {
        let members = || inputs.iter().flat_map(|&input| &self.users[input]);
        members().for_each(|&member| self.free[member] += 1);
        let fits = members().all(|&member| self.free[member] <= self.limit);
        if fits {
            inputs.iter().for_each(|&input| self.inputs[input] = Input::Free);
        } else {
            members().for_each(|&member| self.free[member] -= 1);
        }
        fits
    }
}
