<?xml version="1.0" encoding="UTF-8"?>
<!-- It also uses the types of messages.xml. Stored snapshots hold these layouts, so a later version only appends.
     This schema's version is the newest behaviour version, and a shard writes the records of its own.
     A snapshot also holds the shard's last Action, and after a SavedAuction the share's Periods, as in
     internal.xml: the one in force is marked as restated, and one that waits is not.
     A record comes after those that it refers to. Orders come in no particular sequence. -->
<sbe:messageSchema xmlns:sbe="http://fixprotocol.io/2016/sbe" package="vorvel.snapshot" id="4" version="2" byteOrder="littleEndian" description="The state of one shard's engine at one place in its journal.">
  <types>
    <type name="Fixed" primitiveType="int64" description="A price, a value or a percentage, in ten-thousandths; the least int64 for none."/>
    <type name="Due" primitiveType="int64" description="A Time, or the greatest int64 for never."/>
    <type name="Day" primitiveType="int32" description="A date in Rome as days since 1970-01-01."/>
    <enum name="EntryKind" encodingType="uint8" description="What a SavedEntry is.">
      <validValue name="order" description="An order in the book.">0</validValue>
      <validValue name="staged" description="An order that came during the open RFE phase.">1</validValue>
      <validValue name="moved" description="An order that a flagged quote moved from the book to staging.">2</validValue>
      <validValue name="quote" description="One side of a quote.">3</validValue>
      <validValue name="request" description="A request for quotes.">4</validValue>
    </enum>
  </types>

  <sbe:message name="SnapshotStart" id="301" semanticType="record" description="The first record: what the shard has only one of.">
    <field name="snapshot_id" id="1" type="uint64"/>
    <field name="time" id="2" type="OptionalTime"/>
    <field name="epoch" id="3" type="uint32"/>
    <field name="shard" id="4" type="uint8"/>
    <field name="shards" id="5" type="uint8"/>
    <field name="held" id="6" type="Boolean"/>
    <field name="priority" id="7" type="uint64" description="This and the next four are the last that were given out."/>
    <field name="order_id" id="8" type="uint64"/>
    <field name="trade_id" id="9" type="uint64"/>
    <field name="rfq_serial" id="10" type="uint64"/>
    <field name="last_step" id="11" type="uint64"/>
    <field name="rfq_places" id="12" type="uint32" description="Each place below this holds a SavedRfq or is among the SavedFreeRfqs."/>
    <field name="day_start" id="13" type="Time"/>
    <field name="behaviour" id="200" type="uint16" sinceVersion="2" description="The behaviour version. It is 1 where this field is absent."/>
  </sbe:message>

  <sbe:message name="SavedMember" id="302" semanticType="record" description="A member, or a block on one that is not defined yet.">
    <field name="member" id="14" type="uint16"/>
    <field name="defined" id="15" type="Boolean"/>
    <field name="code" id="16" type="Name"/>
    <field name="is_lp" id="17" type="Boolean"/>
    <field name="gold" id="18" type="Boolean"/>
    <field name="blocked" id="19" type="Boolean"/>
    <field name="preferred_lp" id="20" type="uint16"/>
    <field name="entries_max" id="21" type="uint32" description="Its share of the order pool."/>
    <group name="clients" id="22" dimensionType="groupSizeEncoding" description="Its blocked end clients.">
      <field name="client_code" id="23" type="uint32"/>
    </group>
  </sbe:message>

  <sbe:message name="SavedSession" id="303" semanticType="record" description="A member's sessions come together, in the order in which they are told of a request for quotes.">
    <field name="session" id="24" type="uint16"/>
    <field name="member" id="14" type="uint16"/>
    <field name="last_command" id="25" type="uint64"/>
    <field name="last_report" id="26" type="uint64"/>
    <field name="blocked" id="19" type="Boolean"/>
    <field name="cancel_on_disconnect" id="27" type="Boolean" description="And it is logged in."/>
  </sbe:message>

  <sbe:message name="SavedTickTable" id="304" semanticType="record" description="The tables are numbered from 1 as they come.">
    <group name="bands" id="28" dimensionType="groupSizeEncoding" description="The tick from each price upwards.">
      <field name="from_price" id="29" type="Fixed"/>
      <field name="tick" id="30" type="Fixed"/>
    </group>
  </sbe:message>

  <sbe:message name="SavedSweep" id="305" semanticType="record" description="A pending command that visits many instruments, the oldest first. A place is instrument // shards + 1.">
    <field name="kind" id="31" type="uint8" description="0 mass cancel, 1 disconnect, 3 kill, 4 download, 5 instrument list."/>
    <field name="time" id="2" type="Time"/>
    <field name="seq" id="32" type="uint64"/>
    <field name="place" id="33" type="uint32" description="The next to visit."/>
    <field name="first_place" id="34" type="uint32"/>
    <field name="last_place" id="35" type="uint32"/>
    <field name="count" id="36" type="uint32"/>
    <field name="member" id="14" type="uint16"/>
    <field name="session" id="24" type="uint16"/>
    <field name="client_code" id="23" type="uint32"/>
    <field name="scope" id="37" type="CancelScope"/>
    <field name="session_only" id="38" type="Boolean"/>
  </sbe:message>

  <sbe:message name="SavedFreeRfqs" id="306" semanticType="record" description="Places that requests have left, in the order in which they will be taken again: an rfq_id shows its place.">
    <group name="places" id="39" dimensionType="groupSizeEncoding" description="The next record goes on from these.">
      <field name="place" id="33" type="uint32"/>
    </group>
  </sbe:message>

  <sbe:message name="SavedInstrument" id="307" semanticType="record" description="An instrument's terms, prices, day and RFE phase.">
    <field name="instrument" id="40" type="uint32"/>
    <field name="isin" id="41" type="Isin"/>
    <field name="macro_class" id="42" type="MacroClass"/>
    <field name="segment" id="43" type="Segment"/>
    <field name="rfe_instrument" id="44" type="Boolean"/>
    <field name="own_account_open" id="45" type="Boolean"/>
    <field name="lp_orders_listed" id="46" type="Boolean" description="Only the listed liquidity providers may enter orders."/>
    <field name="phase" id="47" type="Phase"/>
    <field name="lot" id="48" type="int64"/>
    <field name="min_qty" id="49" type="int64"/>
    <field name="max_qty" id="50" type="int64"/>
    <field name="max_value" id="51" type="Fixed"/>
    <field name="tick_table" id="52" type="uint16" description="0 for a single tick."/>
    <field name="tick" id="30" type="Fixed" description="0 with a table, and before its first day."/>
    <field name="halt_ns" id="53" type="int64"/>
    <field name="rfq_request_ns" id="54" type="int64"/>
    <field name="rfq_answer_ns" id="55" type="int64"/>
    <field name="reference_quotes_max" id="56" type="uint8"/>
    <field name="reference_quotes_min" id="57" type="uint8"/>
    <field name="reference_price" id="58" type="Fixed"/>
    <field name="reference_before_close" id="59" type="Fixed"/>
    <field name="static_price" id="60" type="Fixed"/>
    <field name="dynamic_price" id="61" type="Fixed"/>
    <field name="intraday_reference_price" id="62" type="Fixed"/>
    <field name="limit1_pct" id="63" type="Fixed"/>
    <field name="limit2_pct" id="64" type="Fixed"/>
    <field name="floor" id="65" type="Fixed"/>
    <field name="ceiling" id="66" type="Fixed"/>
    <field name="low" id="67" type="Fixed"/>
    <field name="high" id="68" type="Fixed"/>
    <field name="trade_count" id="69" type="int64"/>
    <field name="traded_qty" id="70" type="int64"/>
    <field name="price_sum_low" id="71" type="uint64" description="The sum of the day's trade prices, in two halves."/>
    <field name="price_sum_high" id="72" type="int64"/>
    <field name="quote_count" id="73" type="uint64"/>
    <field name="scheduled_phase" id="74" type="Phase" description="What it would be in without a suspension or a hold."/>
    <field name="day" id="75" type="Day"/>
    <field name="next_day" id="76" type="Day"/>
    <field name="expired_before" id="77" type="Day"/>
    <field name="gtd_days" id="78" type="uint64"/>
    <field name="day_start" id="13" type="Time"/>
    <field name="pre_open_time" id="79" type="OptionalTime"/>
    <field name="open_time" id="80" type="OptionalTime"/>
    <field name="freeze_time" id="81" type="OptionalTime"/>
    <field name="close_time" id="82" type="OptionalTime"/>
    <field name="next_step" id="83" type="uint8" description="Which of those four times comes next; 4 for none."/>
    <field name="next_update" id="84" type="uint8"/>
    <field name="intraday_reference_time" id="85" type="OptionalTime"/>
    <field name="halted_until" id="86" type="Time"/>
    <field name="clearing_time" id="87" type="Due" description="Of the uncrossing, expiry or suspension under way."/>
    <field name="period_time" id="88" type="Due"/>
    <field name="sweeps_passed" id="89" type="uint32" description="How many of the SavedSweeps are over for it."/>
    <field name="sweeping" id="90" type="Boolean" description="The next one has begun on it."/>
    <field name="cursor_id" id="91" type="uint64" description="The order with which that sweep or the clearing goes on, or 0."/>
    <field name="corridor_low" id="92" type="Fixed"/>
    <field name="corridor_high" id="93" type="Fixed"/>
    <field name="flagged" id="94" type="Boolean"/>
    <field name="in_phase" id="95" type="Boolean"/>
    <field name="phase_id" id="96" type="uint32"/>
    <field name="opened" id="97" type="Time"/>
    <field name="timeout_ns" id="98" type="int64"/>
    <field name="rank" id="99" type="uint64" description="The priority of a side that a validation brings."/>
    <field name="session" id="24" type="uint16" description="The specialist's."/>
    <group name="updates" id="100" dimensionType="groupSizeEncoding" description="The day's dynamic price updates.">
      <field name="time" id="2" type="Time"/>
    </group>
    <group name="quotes" id="101" dimensionType="groupSizeEncoding" description="The latest two-sided quotes; quote n is entry n modulo 16.">
      <field name="bid_plus_ask" id="102" type="Fixed"/>
    </group>
  </sbe:message>

  <sbe:message name="SavedAuction" id="308" semanticType="record" description="An auction share's indicative price, and what is left of an uncrossing.">
    <field name="instrument" id="40" type="uint32"/>
    <field name="price" id="103" type="Fixed"/>
    <field name="qty" id="104" type="int64"/>
    <field name="imbalance" id="105" type="int64"/>
    <field name="untraded_price" id="106" type="Fixed"/>
    <field name="untraded_qty" id="107" type="int64"/>
    <field name="has_period" id="133" type="Boolean" description="If not, the Period in force only counts its auctions."/>
  </sbe:message>

  <sbe:message name="SavedListing" id="309" semanticType="record" description="A liquidity provider on an instrument. An instrument's come together, in the order in which their quotes are removed.">
    <field name="instrument" id="40" type="uint32"/>
    <field name="member" id="14" type="uint16"/>
    <field name="listed" id="108" type="Boolean"/>
    <field name="specialist" id="109" type="Boolean"/>
    <field name="sets_corridor" id="110" type="Boolean" description="The last quote under the RFE rules was this member's."/>
  </sbe:message>

  <sbe:message name="SavedRfq" id="310" semanticType="record" description="A request for quotes and its answers. Its SavedEntry follows.">
    <field name="instrument" id="40" type="uint32"/>
    <field name="place" id="33" type="uint32"/>
    <field name="id" id="111" type="uint64"/>
    <field name="deadline" id="112" type="Time"/>
    <field name="sides" id="113" type="RfqSides"/>
    <group name="answers" id="114" dimensionType="groupSizeEncoding" description="Each provider's part.">
      <field name="member" id="14" type="uint16" description="0 for an unused place."/>
      <field name="id" id="111" type="uint64" description="0 with no live price."/>
      <field name="bid" id="115" type="Fixed"/>
      <field name="ask" id="116" type="Fixed"/>
      <field name="deadline" id="112" type="Time"/>
      <field name="ref" id="117" type="Ref"/>
      <field name="client_code" id="23" type="uint32"/>
      <field name="session" id="24" type="uint16"/>
    </group>
  </sbe:message>

  <sbe:message name="SavedEntry" id="311" semanticType="record" description="An order, a quote's side or a request. What does not apply to its kind is 0.">
    <field name="instrument" id="40" type="uint32"/>
    <field name="member" id="14" type="uint16"/>
    <field name="kind" id="31" type="EntryKind"/>
    <field name="validity" id="118" type="Validity"/>
    <field name="session" id="24" type="uint16"/>
    <field name="id" id="111" type="uint64"/>
    <field name="priority" id="7" type="uint64" description="Its place in its queue: the lower is the older."/>
    <field name="ref" id="117" type="Ref"/>
    <field name="side" id="119" type="Side"/>
    <field name="slot" id="120" type="uint8"/>
    <field name="order_type" id="121" type="OrderType"/>
    <field name="capacity" id="122" type="Capacity"/>
    <field name="flags" id="123" type="OrderFlags"/>
    <field name="price" id="103" type="Fixed"/>
    <field name="open_qty" id="124" type="int64"/>
    <field name="cum_qty" id="125" type="int64"/>
    <field name="cum_value" id="126" type="Fixed"/>
    <field name="client_code" id="23" type="uint32"/>
    <field name="decision_code" id="127" type="uint32"/>
    <field name="executor_code" id="128" type="uint32"/>
    <field name="expiry" id="129" type="uint32" description="The last day of an order that is not gtt, or the place of a request."/>
    <field name="timer_time" id="130" type="Time" description="When a gtt order expires, or a request next wakes."/>
    <field name="timer_priority" id="131" type="uint64" description="Among the gtt orders of that instant."/>
  </sbe:message>

  <sbe:message name="SnapshotEnd" id="312" semanticType="record" description="The last record.">
    <field name="records" id="132" type="uint64" description="How many came before it."/>
  </sbe:message>
</sbe:messageSchema>
