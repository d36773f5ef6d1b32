// Adds, subtracts, ANDs or XORs two numbers of three bits.
module alu (
    input  [1:0] op,
    input  [2:0] a,
    input  [2:0] b,
    output [3:0] y
);
  wire [3:0] arithmetic = op[0] ? a - b : a + b;
  wire [3:0] bitwise = op[0] ? a ^ b : a & b;
  assign y = op[1] ? bitwise : arithmetic;
endmodule
