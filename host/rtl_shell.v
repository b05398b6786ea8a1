// The core as rtl_loop.cpp drives it. Every input passes a register, because Verilator evaluates logic
// that hangs on an input twice more each clock. So the core sees each input one clock late.
module shell (
    input clk,
    input write,
    input [`ADDRESS_BITS+15:0] write_word,
    input commit,
    input block,
    input count_valid,
    input [15:0] count,
    output count_ready,
    output word_valid,
    output [`SLOT_BITS+23:0] word,
    output verdict_valid,
    output [33:0] verdict
);
    reg [`ADDRESS_BITS+35:0] held = 0;
    always @(posedge clk) held <= {write_word, write, commit, block, count_valid, count};

    relay87_core core (
        .clk(clk),
        .rst(1'b0),
        .clear(1'b0),
        .restart(1'b0),
        .abort(1'b0),
        .registers__read(1'b0),
        .registers__read_address(`ADDRESS_BITS'd0),
        .registers__write__valid(held[19]),
        .registers__write__payload(held[`ADDRESS_BITS+35:20]),
        .registers__commit(held[18]),
        .block(held[17]),
        .i__valid(held[16]),
        .i__payload(held[15:0]),
        .i__ready(count_ready),
        .words__valid(word_valid),
        .words__payload(word),
        .o__valid(verdict_valid),
        .o__payload(verdict)
    );
endmodule
