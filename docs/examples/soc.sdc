set period 0.7
create_clock -name core -period $period [get_ports clk]
create_clock -name bus -period 0.9 -waveform {0.1 0.4} [get_ports bus_clk]
create_clock -name io -period $period
create_generated_clock -name slow -source [get_ports clk] -divide_by 2 [get_pins divider/Q]
set_clock_groups -asynchronous -group {core slow io} -group bus
set_clock_latency 0.05 [get_clocks {core slow io}]
set_clock_uncertainty 0.02 [all_clocks]
set_clock_transition 0.03 [get_clocks {core bus slow}]

set data [get_ports {rst_n write address* a[*] b[*]}]
set_input_delay [expr {0.2 * $period}] -clock io $data
set_output_delay 0.1 -clock io [get_ports {y* flag}]
set_output_delay 0.2 -clock bus [get_ports word*]
set_driving_cell -lib_cell BUF_X2 $data
set_load 4 [all_outputs]

set_case_analysis 0 [get_ports test]
set_multicycle_path 2 -start -from [get_cells sum*] -to [get_cells product*]
set_max_delay 0.45 -from [get_ports b*] -to [get_pins sum3/D]
set_timing_derate -late 1.02
set_max_transition 0.15 [current_design]
