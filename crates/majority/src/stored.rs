//! The stored form of a majority netlist, and its validation.

use carryforge_netlist::Netlist;
use serde::{Deserialize, Serialize};

use crate::error::require;
use crate::netlist::Port;
use crate::{Literal, MajorityError, MajorityNetlist};

const FORMAT: &str = "carryforge.majority-netlist";
const VERSION: u32 = 1;
/// A range claims any number of inputs in a few bytes.
const MOST_INPUTS: usize = 1 << 20;

#[derive(Serialize, Deserialize)]
pub(crate) struct Stored {
    format: String,
    version: u32,
    name: String,
    ports: Vec<Port>,
    gates: Vec<[Literal; 3]>,
    outputs: Vec<Literal>,
}

impl From<MajorityNetlist> for Stored {
    fn from(MajorityNetlist { name, ports, gates, outputs, .. }: MajorityNetlist) -> Self {
        Self { format: FORMAT.to_owned(), version: VERSION, name, ports, gates, outputs }
    }
}

impl TryFrom<Stored> for MajorityNetlist {
    type Error = MajorityError;

    fn try_from(Stored { format, version, name, ports, gates, outputs }: Stored) -> Result<Self, MajorityError> {
        require(format == FORMAT && version == VERSION, || {
            format!("expected version {VERSION} of `{FORMAT}`, and found version {version} of `{format}`")
        })?;
        let inputs = ports.iter().filter(|port| !port.output).map(Port::width).sum();
        Self { name, ports, inputs, gates, outputs }.validated()
    }
}

impl MajorityNetlist {
    pub(crate) fn validated(self) -> Result<Self, MajorityError> {
        require(self.inputs <= MOST_INPUTS, || format!("a majority netlist has at most {MOST_INPUTS} inputs"))?;
        let most = Netlist::MAX_SIGNALS / 2;
        require(self.node_count() <= most, || format!("a majority netlist has at most {most} nodes"))?;
        let declared: usize = self.ports.iter().filter(|port| port.output).map(Port::width).sum();
        require(declared == self.outputs.len(), || {
            format!("the ports have {declared} output bits, but {} are given", self.outputs.len())
        })?;
        for (output, gate) in self.gates() {
            require(gate.iter().all(|fanin| fanin.node() < output.node()), || {
                format!("node {} reads a node that does not come before it", output.node())
            })?;
        }
        require(self.outputs.iter().all(|output| output.node() < self.node_count()), || {
            "an output names a node that does not exist".to_owned()
        })?;
        self.try_to_netlist()?;
        Ok(self)
    }
}
