module adder (input [1:0] a, b, output [2:0] s);
  wire carry;
  half low (.x(a[0]), .y(b[0]), .sum(s[0]), .carry(carry));
  assign s[2:1] = {1'b0, a[1]} + (b[1] ? 2'd1 : 2'd0) + carry;
endmodule

module half (input x, y, output sum, carry);
  localparam INVERT = 1'b0;
  xor (sum, x, y, INVERT);
  (* keep *) and gate (carry, x, y);
endmodule
