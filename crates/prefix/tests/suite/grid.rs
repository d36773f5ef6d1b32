use carryforge_netlist::Time;
use carryforge_prefix::{Constraints, Grid, Move, check};
use rand::RngExt;

use crate::{for_seeds, rng, runs};

/// The paper's two recursions, one row at a time on a full grid.
struct PlainGrid {
    arrival: Vec<usize>,
    black: Vec<Vec<bool>>,
    tapped: Vec<Vec<bool>>,
}

impl PlainGrid {
    fn compressed(arrival: &[usize], cap: usize) -> Self {
        let white = vec![vec![false; 128]; arrival.len()];
        let mut grid = Self { arrival: arrival.to_vec(), black: white.clone(), tapped: white };
        let mut row = arrival[0];
        for (column, &time) in arrival.iter().enumerate().skip(1) {
            row = row.max(time) + 1;
            grid.black[column][row] = true;
            grid.up(column, row, cap - 1);
        }
        grid
    }

    fn up(&mut self, column: usize, row: usize, spare: usize) -> bool {
        if row - 1 <= self.arrival[column].max(self.arrival[column - 1]) {
            return false;
        }
        self.black[column].swap(row, row - 1);
        if !self.black[column - 1][row - 1] {
            self.up(column, row - 1, spare);
        } else if spare > 0 && self.up(column, row - 1, spare - 1) {
            self.black[column][row - 1] = true;
        } else {
            self.black[column].swap(row, row - 1);
            return false;
        }
        true
    }

    fn down(&mut self, column: usize, row: usize, due: usize) -> bool {
        if row >= due {
            return false;
        }
        let (black, tapped) = (self.black[column][row], self.tapped[column][row]);
        if black && !tapped && self.black[column][row + 1] {
            self.black[column][row] = !self.down(column, row + 1, due);
        } else {
            if black && !tapped {
                self.black[column].swap(row, row + 1);
            }
            self.down(column, row + 1, due);
        }
        !self.black[column][row]
    }

    /// How far down a column reaches after `row`. Marks the cells that it reads on the way.
    fn lsb(&mut self, column: usize, row: usize, mark: bool) -> usize {
        let mut lsb = column;
        for black in self.rows(column).into_iter().map(|black| black as usize).filter(|&black| black <= row) {
            self.tapped[lsb - 1][black - 1] |= mark;
            lsb = self.lsb(lsb - 1, black - 1, false);
        }
        lsb
    }

    fn rows(&self, column: usize) -> Vec<i64> {
        (0..128).filter(|&row| self.black[column][row as usize]).collect()
    }
}

#[test]
fn jumping_cells_end_where_the_papers_do() {
    for_seeds(300, |seed| {
        let mut rng = rng(seed);
        let (width, cap, spread) = (rng.random_range(1..28), rng.random_range(1..7), rng.random_range(1..9));
        let mut arrival: Vec<usize> = (0..width).map(|_| rng.random_range(0..spread)).collect();
        arrival[rng.random_range(0..width)] = 0;
        let mut plain = PlainGrid::compressed(&arrival, cap);
        let ready = |column| plain.rows(column).last().map_or(arrival[column], |&row| row as usize);
        let due: Vec<_> = (0..width).map(|column| ready(column) + rng.random_range(0..width.min(4))).collect();
        let times = |levels: &[usize]| levels.iter().map(|&level| Time::from(level as u32)).collect::<Vec<_>>();
        let constraints = Constraints::new(width).with_arrival(times(&arrival)).with_required(times(&due));
        let mut grid = Grid::compressed(&constraints, Some(cap)).unwrap();
        assert!((0..width).all(|column| grid.rows(column) == plain.rows(column)));
        grid.expand();
        for column in (1..width).rev() {
            plain.down(column, arrival[column] + 1, due[column]);
            plain.lsb(column, 127, true);
            assert_eq!(grid.rows(column), plain.rows(column));
        }
        check(&grid.to_graph(), &constraints).unwrap();
    });
}

#[test]
fn a_late_bit_costs_what_figure_8_shows() {
    let constraints = Constraints::new(32).with_arrival(runs(&[(0, 7), (4, 1), (0, 24)])).with_depth(6);
    let mut grid = Grid::compressed(&constraints, None).unwrap();
    assert_eq!(grid.size(), 86);
    grid.expand();
    assert_eq!(grid.to_graph().size(), 78);
}

#[test]
fn the_two_transforms_undo_each_other() {
    let serial = Grid::compressed(&Constraints::new(4).with_depth(3), Some(1)).unwrap();
    let mut grid = serial.clone();
    assert!(!grid.try_move(Move::UpShift, 3, 3));
    assert!(grid.try_move(Move::DecreaseDepth, 3, 3));
    assert_eq!((grid.size(), grid.to_graph().depth()), (4, 2));
    assert!(grid.try_move(Move::DecreaseSize, 3, 2));
    assert_eq!(grid, serial);
}

#[test]
fn any_run_of_moves_leaves_a_valid_graph() {
    for_seeds(30, |seed| {
        let mut rng = rng(seed);
        let constraints = Constraints::new(12).with_depth(7);
        let mut grid = Grid::compressed(&constraints, None).unwrap();
        let moves = [Move::UpShift, Move::DownShift, Move::DecreaseDepth, Move::DecreaseSize];
        let mut attempt =
            || grid.try_move(moves[rng.random_range(0..4)], rng.random_range(0..13), rng.random_range(0..8));
        assert!((0..2000).filter(|_| attempt()).count() > 20);
        check(&grid.to_graph(), &constraints).unwrap();
        grid.expand();
        check(&grid.to_graph(), &constraints).unwrap();
    });
}
