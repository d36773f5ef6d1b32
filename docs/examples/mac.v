// Adds up products.
module mac (input clock, clear, enable, input [5:0] a, b, output [15:0] total);
  reg [15:0] sum;
  assign total = sum;
  wire [11:0] product = a * b;
  always @(posedge clock) sum <= clear ? 16'd0 : enable ? sum + product : sum;
endmodule
