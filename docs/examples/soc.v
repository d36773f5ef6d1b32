// A small block with what real designs have: two clocks, a divided one, a clock gate, a falling edge, a latch and
// a memory. The cells that the built-in library lacks are in soc.lib.
module soc (input clk, bus_clk, rst_n, test, write, input [1:0] address, input [3:0] a, b, output [3:0] y, word, output flag);
  wire [3:0] x, sum, product, stored, synced, next_sum = sum + x + b, next_product = x * sum;
  wire gated_clk, slow_clk, enable, half, held;
  wire [3:0] mixed = test ? a : stored ^ product;

  DFFR_X1 x0 (.CK(clk), .RN(rst_n), .D(a[0]), .Q(x[0])), x1 (.CK(clk), .RN(rst_n), .D(a[1]), .Q(x[1]));
  DFFR_X1 x2 (.CK(clk), .RN(rst_n), .D(a[2]), .Q(x[2])), x3 (.CK(clk), .RN(rst_n), .D(a[3]), .Q(x[3]));
  DFF_X1 enable_reg (.CK(clk), .D(write & |a), .Q(enable));

  GATE gate (.CK(clk), .E(enable | &x), .GCK(gated_clk));
  DFF_X1 sum0 (.CK(gated_clk), .D(next_sum[0]), .Q(sum[0])), sum1 (.CK(gated_clk), .D(next_sum[1]), .Q(sum[1]));
  DFF_X1 sum2 (.CK(gated_clk), .D(next_sum[2]), .Q(sum[2])), sum3 (.CK(gated_clk), .D(next_sum[3]), .Q(sum[3]));

  DFF_X1 divider (.CK(clk), .D(~slow_clk), .Q(slow_clk));
  DFF_X1 product0 (.CK(slow_clk), .D(next_product[0]), .Q(product[0])), product1 (.CK(slow_clk), .D(next_product[1]), .Q(product[1]));
  DFF_X1 product2 (.CK(slow_clk), .D(next_product[2]), .Q(product[2])), product3 (.CK(slow_clk), .D(next_product[3]), .Q(product[3]));

  FALL half_reg (.CKN(clk), .D(^x), .Q(half));
  LATCH hold (.GN(clk), .D(x[0] & enable), .Q(held));
  assign flag = half & held;

  RAM4X4 memory (.CK(clk), .WE(write & enable), .A(address ^ x[1:0]), .D(sum), .Q(stored));
  assign y = mixed + {3'b0, half};

  DFF_X1 sync0 (.CK(bus_clk), .D(sum[0] ^ synced[3]), .Q(synced[0])), sync1 (.CK(bus_clk), .D(synced[0]), .Q(synced[1]));
  DFF_X1 sync2 (.CK(bus_clk), .D(synced[1] ^ synced[0]), .Q(synced[2])), sync3 (.CK(bus_clk), .D(&synced[2:0]), .Q(synced[3]));
  assign word = ~synced;
endmodule
