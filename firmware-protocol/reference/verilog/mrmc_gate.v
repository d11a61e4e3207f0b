// The MRMC+ gate. SPEC.md, "Gate". It sits beside a CAN controller, whose view of the frame it is given, and adds the
// paper's three parts: criticality level detection, the error flag counters and the transmission permission.
`default_nettype none
module mrmc_gate #(
    parameter EXTENDED = 0,  // the layout
    parameter RID_COUNT = 7,
    parameter ENTRIES = 1,
    parameter FLAG_BITS = 2,  // enough for the largest allowance
    // The list, with entry 0 lowest. A shape is the payload size in bytes, plus 16 for an extended frame.
    parameter [32*ENTRIES-1:0] RIDS = 0,
    parameter [8*ENTRIES-1:0] SHAPES = 0,
    parameter [16*ENTRIES-1:0] ALLOWANCES = 0
) (
    input wire clock,
    input wire reset,
    input wire step,
    input wire rx,
    input wire tx,
    // To and from can_follower.
    output wire level,
    output wire resume,
    output wire [3:0] resume_run,
    input wire [6:0] place,
    input wire starts,
    input wire counts,
    input wire ack_due,
    input wire completes,
    input wire breaks,
    input wire turns_idle,
    input wire extended,
    // For the next bit.
    output reg cut,
    output reg mute,
    output reg hold,
    // With `step`, for whoever keeps the totals of `entry`.
    output wire gated,
    output wire passed,
    output reg [$clog2(ENTRIES+1)-1:0] entry
);
  localparam CHECK_BITS = EXTENDED ? 8 : 4, RID_BITS = EXTENDED ? 21 : 7;
  localparam LAST_RID_PLACE = EXTENDED ? 23 : 7, LAST_PLACE = EXTENDED ? 31 : 11;
  localparam [CHECK_BITS-1:0] POLYNOMIAL = EXTENDED ? 8'h2F : 4'h9;

  reg closed, listed, destroyed_before, holds_to_longest;
  reg [RID_BITS-1:0] rid;
  reg [CHECK_BITS-1:0] remainder;
  reg [3:0] silent_before, recessive_before;
  reg [2:0] dominant_before;
  reg [7:0] bits_before;
  reg [5:0] stuff_bits;  // before the error
  reg [FLAG_BITS-1:0] flags[0:ENTRIES-1];

  // Runs and lengths, this bit included.
  wire [3:0] silent = !tx ? 4'd0 : silent_before + (silent_before < 10);
  wire [3:0] recessive = !rx ? 4'd0 : recessive_before + (recessive_before < 11);
  wire [2:0] dominant = rx ? 3'd0 : dominant_before + (dominant_before < 6);
  wire destroyed = rx ? destroyed_before : dominant == 6;
  wire [7:0] bits = bits_before + (bits_before != 255);

  // Criticality level detection.
  wire in_code = counts && place <= LAST_PLACE && place != 12 && place != 13;
  wire [CHECK_BITS-1:0] next_remainder = {remainder, level} ^ (remainder[CHECK_BITS-1] ? POLYNOMIAL : 0);
  wire rid_is_right = counts && place == LAST_PLACE && (extended || !EXTENDED) && next_remainder == 0;
  reg found, exhausted;
  reg [$clog2(ENTRIES+1)-1:0] match;
  reg [7:0] shortest, longest;
  integer index;
  always @* begin
    {found, exhausted, match, shortest, longest} = 0;
    for (index = 0; index < ENTRIES; index = index + 1) begin
      if (rid == RIDS[32*index+:32]) begin
        found = 1;
        match = index;
        exhausted = flags[index] == ALLOWANCES[16*index+:16];
      end
      if (entry == index) begin
        shortest = (SHAPES[8*index+4] ? 67 : 47) + 8 * SHAPES[8*index+:4];
        longest  = (SHAPES[8*index+4] ? 80 : 55) + 10 * SHAPES[8*index+:4];
      end
    end
  end

  // The transmission permission.
  wire detects = !closed && rid_is_right && silent >= CHECK_BITS && found;
  wire closes = detects && exhausted;
  wire mutes = closed && !mute && (breaks || (rx && !tx));
  wire lets_go = closed && !mute && !mutes && (completes || bits >= longest);
  wire sees_another = rid_is_right && rid != 0 && rid < RID_COUNT;
  wire [7:0] earliest_end = shortest + stuff_bits - (stuff_bits != 0) - 1'b1;
  wire has_ended = (recessive >= 10 && destroyed) || ((recessive >= 10 || silent < 10) && bits >= earliest_end);
  wire unmutes = mute && tx && (has_ended || sees_another || bits >= longest);
  wire end_is_unseen = !destroyed && !sees_another;
  wire next_closed = closes || (closed && !lets_go && !unmutes);

  assign level = rx && (tx || closed);
  assign resume = mutes || unmutes;
  assign resume_run = recessive;
  assign gated = mutes;
  assign passed = listed && breaks;
  wire clears = (listed && completes) || lets_go || (unmutes && end_is_unseen);

  integer slot;
  always @(posedge clock)
    if (reset) begin
      {cut, mute, hold, closed, listed, destroyed_before, silent_before, dominant_before, entry} <= 0;
      recessive_before <= 11;
      for (slot = 0; slot < ENTRIES; slot = slot + 1) flags[slot] <= 0;
    end else if (step) begin
      {silent_before, recessive_before, dominant_before} <= {silent, recessive, dominant};
      destroyed_before <= destroyed;
      bits_before <= starts && !closed ? 8'd1 : bits;
      if (!mute) stuff_bits <= starts ? 6'd0 : stuff_bits + (place != 0 && !counts && !breaks);
      if (starts) remainder <= 0;
      else if (in_code) remainder <= next_remainder;
      if (in_code && place <= LAST_RID_PLACE) rid <= {rid, level};

      if (detects) entry <= match;
      listed <= (detects && !exhausted) || (listed && !breaks && !completes);
      // An entry that allows no flag needs no counter.
      for (slot = 0; slot < ENTRIES; slot = slot + 1)
        if (entry == slot && ALLOWANCES[16*slot+:16] != 0) flags[slot] <= clears ? 0 : flags[slot] + passed;

      closed <= next_closed;
      cut <= next_closed && (mute || mutes || !ack_due);
      mute <= mutes || (mute && !unmutes);
      if (unmutes) holds_to_longest <= end_is_unseen;
      if (mutes) hold <= 1;
      else if (!closed && (starts || (turns_idle && (!holds_to_longest || bits >= longest)))) hold <= 0;
    end
endmodule
