// One tap of an adaptive filter, with every operator that `carryforge yosys` replaces.
module filter (
    input signed [7:0] sample,
    input signed [7:0] weight,
    input [11:0] gain,
    input [11:0] step,
    input [15:0] total,
    input [15:0] offset,
    input [15:0] limit,
    input round_up,
    output signed [15:0] product,
    output signed [15:0] error,
    output [11:0] scaled,
    output [16:0] rounded,
    output [15:0] next_total,
    output over,
    output negative
);
  assign product = sample * weight;
  assign error = product - offset;
  assign scaled = gain * step;
  assign rounded = total + offset + round_up;
  assign next_total = total + scaled;
  assign over = limit < next_total;
  assign negative = sample < weight;
endmodule
