// A module of a look-ahead tree. Each value is {generate, propagate}, and x1 is the more significant.
module carry_module (input [1:0] x1, x2, output [1:0] y);
  assign y = {x1[1] | x1[0] & x2[1], x1[0] & x2[0]};
endmodule
