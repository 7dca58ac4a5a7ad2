<?xml version="1.0" encoding="UTF-8"?>
<!-- It also uses the types of messages.xml, and its template ids continue that schema's.
     Stored logs hold these layouts, so a later version only appends. -->
<sbe:messageSchema xmlns:sbe="http://fixprotocol.io/2016/sbe" package="vorvel.internal" id="2" version="1" byteOrder="littleEndian" description="What only the journal and the event log hold.">
  <types>
    <enum name="Role" encodingType="uint8" description="A member's role (Book 2, art. 2).">
      <validValue name="order_flow_provider">0</validValue>
      <validValue name="liquidity_provider">1</validValue>
    </enum>
    <enum name="PriceKind" encodingType="uint8" description="Which price a PriceChange sets.">
      <validValue name="reference">0</validValue>
      <validValue name="dynamic">1</validValue>
      <validValue name="intraday_reference">2</validValue>
    </enum>
    <type name="Day" primitiveType="int32" description="A date in Rome as days since 1970-01-01."/>
    <type name="Fixed" primitiveType="int64" description="A price, a value or a percentage, in ten-thousandths."/>
  </types>

  <sbe:message name="Start" id="101" semanticType="control" description="A shard starts, as of its last journalled instant. It drops every open session.">
    <field name="epoch" id="3" type="uint32"/>
    <field name="shard" id="45" type="uint8"/>
    <field name="shards" id="85" type="uint8"/>
  </sbe:message>

  <sbe:message name="DefineMember" id="102" semanticType="control" description="Adds or changes a member.">
    <field name="member" id="9" type="uint16"/>
    <field name="role" id="86" type="Role"/>
    <field name="gold" id="87" type="Boolean"/>
    <field name="preferred_lp" id="88" type="uint16" description="0 for none."/>
    <field name="orders_max" id="89" type="uint32" description="Its share of the order pool."/>
  </sbe:message>

  <sbe:message name="DefineSession" id="103" semanticType="control" description="Gives a session to a member.">
    <field name="session" id="10" type="uint16"/>
    <field name="member" id="9" type="uint16"/>
  </sbe:message>

  <sbe:message name="DefineInstrument" id="104" semanticType="control" description="Adds or changes an instrument.">
    <field name="instrument" id="18" type="uint32"/>
    <field name="isin" id="61" type="Isin"/>
    <field name="segment" id="62" type="Segment"/>
    <field name="macro_class" id="63" type="MacroClass"/>
    <field name="rfe_instrument" id="64" type="Boolean"/>
    <field name="own_account_open" id="90" type="Boolean" description="Any order flow provider may act on its own account."/>
    <field name="lot" id="69" type="int64"/>
    <field name="reference_price" id="70" type="Fixed" description="Used only for a new instrument."/>
    <field name="halt_ns" id="91" type="int64"/>
    <field name="rfe_timeout_ns" id="92" type="int64"/>
    <field name="reference_quotes_max" id="93" type="uint8"/>
    <field name="reference_quotes_min" id="94" type="uint8"/>
    <group name="listings" id="95" dimensionType="groupSizeEncoding" description="Its specialists and market makers.">
      <field name="member" id="9" type="uint16"/>
      <field name="specialist" id="96" type="Boolean"/>
    </group>
  </sbe:message>

  <sbe:message name="StartDay" id="105" semanticType="control" description="Sets an instrument's parameters for a day.">
    <field name="instrument" id="18" type="uint32"/>
    <field name="day" id="66" type="Day"/>
    <field name="next_day" id="97" type="Day" description="Its next trading day after this one. What ends earlier expires at the close, or at once if there is no session."/>
    <field name="day_start" id="60" type="Time"/>
    <field name="pre_open_time" id="98" type="OptionalTime" description="None if there is no session."/>
    <field name="open_time" id="67" type="OptionalTime"/>
    <field name="close_time" id="68" type="OptionalTime"/>
    <field name="intraday_reference_time" id="99" type="OptionalTime"/>
    <field name="static_price" id="71" type="Fixed"/>
    <field name="limit1_pct" id="74" type="Fixed"/>
    <field name="limit2_pct" id="75" type="Fixed"/>
    <field name="floor" id="100" type="Fixed" description="The lowest price within Limit 1."/>
    <field name="ceiling" id="101" type="Fixed" description="The highest."/>
    <field name="low" id="76" type="Fixed" description="The floor, rounded inward to the tick grid."/>
    <field name="high" id="77" type="Fixed" description="The ceiling, likewise."/>
    <field name="max_qty" id="78" type="int64"/>
    <field name="max_value" id="79" type="Fixed"/>
    <group name="ticks" id="80" dimensionType="groupSizeEncoding" description="The tick from each price upwards.">
      <field name="from_price" id="81" type="Fixed"/>
      <field name="tick" id="82" type="Fixed"/>
    </group>
    <group name="updates" id="112" dimensionType="groupSizeEncoding" description="The dynamic price updates of the session, in order.">
      <field name="time" id="12" type="Time"/>
    </group>
  </sbe:message>

  <sbe:message name="Advance" id="106" semanticType="control" description="Fires due timers and carries on with bulk work, for one slice.">
    <field name="budget" id="102" type="uint32" description="The orders and timers that each kind of work may touch."/>
  </sbe:message>

  <sbe:message name="OpenSession" id="107" semanticType="control" description="A session logged in.">
    <field name="session" id="10" type="uint16"/>
    <field name="token" id="103" type="uint64" description="Names the connection."/>
    <field name="cancel_on_disconnect" id="6" type="Boolean"/>
  </sbe:message>

  <sbe:message name="CloseSession" id="108" semanticType="control" description="A session's connection ended.">
    <field name="session" id="10" type="uint16"/>
    <field name="token" id="103" type="uint64"/>
  </sbe:message>

  <sbe:message name="SessionOpened" id="130" semanticType="event" description="Answers OpenSession with the positions.">
    <field name="session" id="10" type="uint16" description="Always 0: no session gets it."/>
    <field name="time" id="12" type="Time"/>
    <field name="subject" id="104" type="uint16" description="The session."/>
    <field name="token" id="103" type="uint64"/>
    <field name="last_command_seq" id="14" type="uint64"/>
    <field name="last_report_seq" id="8" type="uint64"/>
  </sbe:message>

  <sbe:message name="SessionClosed" id="131" semanticType="event" description="Answers CloseSession, after any cancels.">
    <field name="session" id="10" type="uint16" description="Always 0: no session gets it."/>
    <field name="time" id="12" type="Time"/>
    <field name="subject" id="104" type="uint16" description="The session."/>
    <field name="token" id="103" type="uint64"/>
  </sbe:message>

  <sbe:message name="Trade" id="132" semanticType="event" description="A trade, with both parties.">
    <field name="session" id="10" type="uint16" description="Always 0: no session gets it."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32"/>
    <field name="trade_id" id="55" type="uint64"/>
    <field name="price" id="22" type="Decimal"/>
    <field name="qty" id="21" type="int64"/>
    <field name="aggressor" id="54" type="Side"/>
    <field name="buyer" id="105" type="uint16"/>
    <field name="buy_order_id" id="106" type="uint64"/>
    <field name="seller" id="107" type="uint16"/>
    <field name="sell_order_id" id="108" type="uint64"/>
  </sbe:message>

  <sbe:message name="PhaseChange" id="133" semanticType="event" description="An instrument entered a phase.">
    <field name="session" id="10" type="uint16" description="Always 0: no session gets it."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32"/>
    <field name="phase" id="65" type="Phase"/>
    <field name="until" id="109" type="OptionalTime" description="The end of a halt at its full length."/>
  </sbe:message>

  <sbe:message name="PriceChange" id="134" semanticType="event" description="A price was set other than by a trade.">
    <field name="session" id="10" type="uint16" description="Always 0: no session gets it."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32"/>
    <field name="kind" id="110" type="PriceKind"/>
    <field name="price" id="22" type="Decimal"/>
  </sbe:message>

  <sbe:message name="ControlRefused" id="135" semanticType="event" description="A control command did not fit the capacities, and changed nothing.">
    <field name="session" id="10" type="uint16" description="Always 0: no session gets it."/>
    <field name="time" id="12" type="Time"/>
    <field name="template" id="111" type="uint16"/>
    <field name="subject" id="104" type="uint32" description="The member, session or instrument."/>
  </sbe:message>
</sbe:messageSchema>
