//! False, multicycle and maximum-delay paths, and clock groups.

use molt_forked::prelude::Value;

use super::Outcome;
use crate::arguments::{Arguments, count, refuse};
use crate::queries::Kind;
use crate::tcl::State;
use crate::{Edge, Exception, Fault, Object, Points, Relaxation};

const OPTIONS: &str = "from= rise_from= fall_from= through= rise_through= fall_through= to= rise_to= fall_to= \
                       rise fall setup hold start end ignore_clock_latency comment=";

impl State {
    pub(super) fn exception(&mut self, command: &str, words: &[Value]) -> Outcome {
        let arguments = Arguments::parse(words, OPTIONS)?;
        let relaxation = match command {
            "set_false_path" => arguments.exactly::<0>("only options").map(|[]| Relaxation::False)?,
            "set_max_delay" => Relaxation::MaxDelay {
                delay: self.time(arguments.exactly::<1>("one delay")?[0])?,
                ignore_clock_latency: arguments.has("ignore_clock_latency"),
            },
            _ => Relaxation::Multicycle {
                cycles: count(arguments.exactly::<1>("one number of cycles")?[0], 0)?,
                of_launch: arguments.has("start"),
            },
        };
        let end_edge = if let [only] = arguments.edges()[..] { Some(only) } else { None };
        let mut exception = Exception { relaxation, from: None, through: Vec::new(), to: None, end_edge };
        let mut is_empty = false;
        for &(option, value) in &arguments.options {
            let (edge, role) = match option.split_once('_') {
                Some(("rise", role)) => (Some(Edge::Rise), role),
                Some(("fall", role)) => (Some(Edge::Fall), role),
                _ => (None, option),
            };
            let kinds: &[Kind] = match role {
                "from" | "to" => &[Kind::Clock, Kind::Port, Kind::Pin, Kind::Cell],
                "through" => &[Kind::Port, Kind::Pin, Kind::Net, Kind::Cell],
                _ => continue,
            };
            let points = Points { objects: self.objects(value, kinds)?, edge };
            is_empty |= points.objects.is_empty();
            match role {
                "from" => exception.from = Some(points),
                "to" => exception.to = Some(points),
                _ => exception.through.push(points),
            }
        }
        // A list that names nothing stands for no path, and not for all.
        if !is_empty && arguments.is_for_setup() {
            self.add_exception(exception)?;
        }
        Ok(())
    }

    /// A later exception of the same kind on the same paths replaces the earlier one.
    fn add_exception(&mut self, new: Exception) -> Outcome {
        let kind = |exception: &Exception| std::mem::discriminant(&exception.relaxation);
        let exceptions = &mut self.constraints.exceptions;
        exceptions.retain(|old| {
            (kind(old), &old.from, &old.through, &old.to, old.end_edge)
                != (kind(&new), &new.from, &new.through, &new.to, new.end_edge)
        });
        exceptions.push(new);
        self.spend(self.constraints.exceptions.len())
    }

    pub(super) fn clock_groups(&mut self, words: &[Value]) -> Outcome {
        let arguments = Arguments::parse(
            words,
            "name= asynchronous logically_exclusive physically_exclusive allow_paths group= comment=",
        )?;
        arguments.exactly::<0>("only options")?;
        let mut groups = Vec::new();
        for &(_, clocks) in arguments.options.iter().filter(|(option, _)| *option == "group") {
            groups.push(self.objects(clocks, &[Kind::Clock])?);
        }
        match &groups[..] {
            [] => return refuse(Fault::Tcl, "`set_clock_groups` needs `-group`"),
            _ if arguments.has("allow_paths") => return Ok(()),
            [only] => groups.push(
                (0..self.constraints.clocks.len()).map(Object::Clock).filter(|clock| !only.contains(clock)).collect(),
            ),
            _ => {}
        }
        for (index, own) in groups.iter().enumerate() {
            let others = groups.iter().enumerate().filter(|&(other, _)| other != index).flat_map(|(_, group)| group);
            let others = others.filter(|clock| !own.contains(clock)).cloned().collect();
            let [from, to] = [own.clone(), others].map(|objects| Some(Points { objects, edge: None }));
            self.add_exception(Exception {
                relaxation: Relaxation::False,
                from,
                through: Vec::new(),
                to,
                end_edge: None,
            })?;
        }
        Ok(())
    }
}
