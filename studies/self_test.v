// A self-checking testbench for @CORE@, written by relay87 @VERSION@. In this folder, run either of
//   $ iverilog -o bench @CORE@.v @TESTBENCH@.v && vvp bench
//   $ verilator --binary -CFLAGS -std=c++20 -o bench @TESTBENCH@.v @CORE@.v && obj_dir/bench
// It prints PASS, or else FAIL with the reason and stops with an error.
module @TESTBENCH@;
  parameter VECTORS = "@VECTORS@";
  localparam STEPS = @STEPS@, ADDRESS_BITS = @ADDRESS_BITS@;
  localparam PATIENCE = 100000;  // clocks

  // A step of the vectors is one of these, and 36 bits.
  localparam [3:0]
    WRITE = 1,    // a register: its address above its 16 bits
    COMMIT = 2,   // the registers written
    COUNT = 3,    // a word of a sample; bit 16 marks the first, and bit 17 the last
    VERDICT = 4,  // wait for the verdict, which must be this
    WORDS = 5,    // the sum of the sample's words__payload must be this
    CLEAR = 6,    // release the trip
    ALARM = 7,    // framing_alarm must be this, with no trip
    DONE = 8;

  reg clk = 0, rst = 1, clear = 0, commit = 0, write = 0, valid = 0, first = 0;
  reg [ADDRESS_BITS+15:0] register = 0;
  reg [15:0] count = 0;
  wire ready, verdict_valid, word_valid, trip, alarm;
  wire [33:0] verdict;
  wire [@WORD_BITS@-1:0] word;

  @CORE@ core (
    .clk(clk), .rst(rst), .block(1'b0), .clear(clear), .restart(1'b0), .abort(1'b0),
    .i__payload(count), .i__valid(valid), .i__ready(ready),@MARKER_PORTS@
    .o__payload(verdict), .o__valid(verdict_valid), .words__payload(word), .words__valid(word_valid),
    .registers__write__payload(register), .registers__write__valid(write),
    .registers__commit(commit), .registers__committing(),
    .registers__read(1'b0), .registers__read_address({ADDRESS_BITS{1'b0}}),
    .registers__read_data(), .registers__read_valid(), .sweep__payload(), .sweep__valid(),
    .trip(trip), .cause(), .busy(), .protecting(), .upset()
  );

  always #5 clk = ~clk;

  reg [39:0] steps [0:STEPS-1];
  reg [35:0] value;
  reg [31:0] sum = 0;
  integer step = 0, samples = 0, waited = 0;

  task check(input [8*16-1:0] what, input [35:0] found, input [35:0] expected);
    if (found !== expected) begin
      $display("FAIL at step %0d, after %0d samples: %0s is %h, not %h", step, samples, what, found, expected);
      $fatal(1);
    end
  endtask

  // Inputs change, and outputs are read, on the falling edge.
  task tick;
    begin
      @(negedge clk);
      if (word_valid) sum = sum + word[31:0];
      waited = waited + 1;
      check("waiting too long", {35'd0, waited > PATIENCE}, 0);
    end
  endtask

  initial begin
    $readmemh(VECTORS, steps);
    check("the last step", {32'd0, steps[STEPS-1][39:36]}, {32'd0, DONE});
    repeat (2) tick;
    rst = 0;
    for (step = 0; step < STEPS - 1; step = step + 1) begin
      value = steps[step][35:0];
      waited = 0;
      case (steps[step][39:36])
        WRITE: begin register = value[ADDRESS_BITS+15:0]; write = 1; tick; write = 0; end
        COMMIT: begin commit = 1; tick; commit = 0; end
        COUNT: begin
          while (ready !== 1) tick;
          {first, count} = value[16:0];
          if (first) sum = 0;
          valid = 1; tick; valid = 0;
          first = value[17];
        end
        VERDICT: begin
          while (verdict_valid !== 1) tick;
          check("the verdict", {2'd0, verdict}, value);
          check("trip", {35'd0, trip}, {35'd0, value[32]});
          samples = samples + 1;
        end
        WORDS: check("the sum of words", {4'd0, sum}, value);
        CLEAR: begin clear = 1; tick; clear = 0; end
        ALARM: begin repeat (5000) tick; check("{trip, alarm}", {34'd0, trip, alarm}, value); end
        default: check("the step's kind", {32'd0, steps[step][39:36]}, {32'd0, DONE});
      endcase
    end
    $display("PASS: %0d samples", samples);
    $finish;
  end
endmodule
