// The cell of an array multiplier: it passes a and b on, and adds their product to a sum and a carry.
module product_cell (input a, b, s, c, output a_out, b_out, s_out, c_out);
  wire p = a & b;
  assign a_out = a;
  assign b_out = b;
  assign s_out = s ^ c ^ p;
  assign c_out = s & c | p & (s ^ c);
endmodule
