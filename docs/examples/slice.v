// One bit of a register that loads, adds, or shifts either way.
module slice (input clock, input [1:0] op, input d, cin, below, above, output cout, up, down, y);
  reg q;
  assign cout = q & d | cin & (q ^ d);
  assign up = q;
  assign down = q;
  assign y = q;
  always @(posedge clock) q <= op[1] ? (op[0] ? above : below) : (op[0] ? q ^ d ^ cin : d);
endmodule
