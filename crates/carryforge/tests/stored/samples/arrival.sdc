create_clock -name clk -period 1
set late [expr 0.2 + 0.05]
set_input_delay 0.1 -clock clk [all_inputs]
set_input_delay $late -clock clk [get_ports {a[1]}]
set_input_delay 0.3 -clock clk [get_ports b*]
