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
    <type name="Remark" primitiveType="char" length="400" description="Text with anything but printable ASCII escaped as in JSON."/>
    <enum name="AuctionOutcome" encodingType="uint8" description="How an auction went.">
      <validValue name="executed">0</validValue>
      <validValue name="no_cross">1</validValue>
      <validValue name="not_validated">2</validValue>
    </enum>
    <enum name="PeriodReason" encodingType="uint8" description="Why a Period replaces the one before.">
      <validValue name="none" description="Only its bookkeeping changed.">0</validValue>
      <validValue name="threshold">1</validValue>
      <validValue name="term">2</validValue>
      <validValue name="widened">3</validValue>
      <validValue name="request" description="The issuer or the operator set a new price.">4</validValue>
    </enum>
    <enum name="BlockScope" encodingType="uint8" description="What a SetBlock covers.">
      <validValue name="member">0</validValue>
      <validValue name="session">1</validValue>
      <validValue name="client" description="One of the member's end clients.">2</validValue>
    </enum>
    <enum name="Behaviour" encodingType="uint16" description="A behaviour version: the rules by which commands give events, and the layout of a snapshot's records.">
      <validValue name="v1" description="That of release 0.2.0, and of a journal until it sets another.">1</validValue>
      <validValue name="v2" description="A snapshot names its behaviour version. The events are those of version 1.">2</validValue>
    </enum>
  </types>

  <sbe:message name="Start" id="101" semanticType="control" description="A shard starts, as of its last journalled instant. It drops every open session.">
    <field name="epoch" id="3" type="uint32"/>
    <field name="shard" id="45" type="uint8"/>
    <field name="shards" id="85" type="uint8"/>
  </sbe:message>

  <sbe:message name="DefineMember" id="102" semanticType="control" description="Adds or changes a member.">
    <field name="member" id="9" type="uint16"/>
    <field name="code" id="127" type="Name"/>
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
    <field name="rfq_request_ns" id="128" type="int64"/>
    <field name="rfq_answer_ns" id="129" type="int64"/>
    <field name="reference_quotes_max" id="93" type="uint8"/>
    <field name="reference_quotes_min" id="94" type="uint8"/>
    <group name="listings" id="95" dimensionType="groupSizeEncoding" description="Its specialists and market makers.">
      <field name="member" id="9" type="uint16"/>
      <field name="specialist" id="96" type="Boolean"/>
    </group>
  </sbe:message>

  <sbe:message name="StartDay" id="105" semanticType="control" description="Sets an instrument's parameters for a day. A second one for that day amends them.">
    <field name="instrument" id="18" type="uint32"/>
    <field name="day" id="66" type="Day"/>
    <field name="next_day" id="97" type="Day" description="Its next trading day after this one. What ends earlier expires at the close, or at once if there is no session."/>
    <field name="day_start" id="60" type="Time"/>
    <field name="pre_open_time" id="98" type="OptionalTime" description="None if there is no session."/>
    <field name="open_time" id="67" type="OptionalTime"/>
    <field name="freeze_time" id="130" type="OptionalTime" description="Only on the day of an auction, which is held at the close."/>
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
    <field name="min_qty" id="120" type="int64"/>
    <field name="gtd_days" id="131" type="uint64" description="Bit n is set if a gtd order may end n days from this one."/>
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

  <sbe:message name="Suspend" id="109" semanticType="control" description="Suspends an instrument, which cancels all that it holds, or resumes it.">
    <field name="instrument" id="18" type="uint32"/>
    <field name="suspended" id="132" type="Boolean"/>
  </sbe:message>

  <sbe:message name="SetPrice" id="110" semanticType="control" description="Sets the dynamic or the reference price.">
    <field name="instrument" id="18" type="uint32"/>
    <field name="kind" id="110" type="PriceKind"/>
    <field name="price" id="22" type="Fixed"/>
  </sbe:message>

  <sbe:message name="EndHalt" id="111" semanticType="control" description="Ends a halt, if there is one.">
    <field name="instrument" id="18" type="uint32"/>
  </sbe:message>

  <sbe:message name="SetBlock" id="112" semanticType="control" description="Blocks and cancels, or unblocks. Every shard gets it.">
    <field name="scope" id="41" type="BlockScope"/>
    <field name="member" id="9" type="uint16"/>
    <field name="session" id="10" type="uint16"/>
    <field name="client_code" id="27" type="uint32"/>
    <field name="blocked" id="133" type="Boolean"/>
  </sbe:message>

  <sbe:message name="CancelTrade" id="113" semanticType="control" description="Cancels a trade that the event log holds.">
    <field name="step" id="134" type="uint64" description="Rises with each; one that is not above the last was applied before."/>
    <field name="instrument" id="18" type="uint32"/>
    <field name="trade_id" id="55" type="uint64"/>
    <field name="trade_time" id="135" type="Time"/>
    <field name="price" id="22" type="Fixed"/>
    <field name="qty" id="21" type="int64"/>
    <field name="buy_session" id="136" type="uint16"/>
    <field name="buy_ref" id="137" type="Ref"/>
    <field name="buy_order_id" id="106" type="uint64"/>
    <field name="sell_session" id="138" type="uint16"/>
    <field name="sell_ref" id="139" type="Ref"/>
    <field name="sell_order_id" id="108" type="uint64"/>
  </sbe:message>

  <sbe:message name="MemberRequest" id="114" semanticType="control" description="Asks for a member's Holdings and, if wanted, a download of its orders and quotes to session 0.">
    <field name="member" id="9" type="uint16"/>
    <field name="download" id="190" type="Boolean"/>
  </sbe:message>

  <sbe:message name="TakeSnapshot" id="115" semanticType="control" description="Marks the cut of a snapshot, whose records later commands write. It makes no event.">
    <field name="snapshot_id" id="192" type="uint64" description="The driver's name for it."/>
  </sbe:message>

  <sbe:message name="Hold" id="116" semanticType="control" description="Holds every instrument, so that nothing trades while cancels work, or releases them. Every shard gets it.">
    <field name="held" id="193" type="Boolean"/>
  </sbe:message>

  <sbe:message name="SetBehaviour" id="117" semanticType="control" description="Later commands follow this behaviour version, which never falls. Every shard gets it, and it makes no event.">
    <field name="version" id="194" type="Behaviour"/>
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
    <field name="aggressor" id="54" type="Side" description="In an auction it means nothing."/>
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
    <field name="until" id="109" type="OptionalTime" description="The end of a halt at its full length. None under a Hold."/>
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

  <sbe:message name="Indicative" id="136" semanticType="event" description="An auction share's indicative price, quantity or imbalance changed.">
    <field name="session" id="10" type="uint16" description="Always 0: no session gets it."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32"/>
    <field name="price" id="22" type="OptionalDecimal"/>
    <field name="qty" id="21" type="int64"/>
    <field name="imbalance" id="126" type="int64" description="Buys less sells."/>
  </sbe:message>

  <sbe:message name="Auction" id="137" semanticType="event" description="A book uncrossed. Its trades follow.">
    <field name="session" id="10" type="uint16" description="Always 0: no session gets it."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32"/>
    <field name="outcome" id="84" type="AuctionOutcome"/>
    <field name="price" id="22" type="OptionalDecimal"/>
    <field name="qty" id="21" type="int64"/>
  </sbe:message>

  <sbe:message name="Period" id="138" semanticType="event" description="An auction share's observation period. As a command it replaces the period, at its time if that is still to come, and any that was waiting; the event follows.">
    <field name="session" id="10" type="uint16" description="Always 0: no session gets it."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32"/>
    <field name="restated" id="140" type="Boolean" description="It only follows an InstrumentRequest of session 0."/>
    <field name="reason" id="15" type="PeriodReason"/>
    <field name="auctions" id="141" type="uint32" description="Those with trades so far. A command with another count is stale, and is refused."/>
    <field name="last_auction_day" id="142" type="Day"/>
    <field name="volume" id="143" type="int64" description="The shard adds each auction to this and the next three."/>
    <field name="value_low" id="144" type="uint64" description="The sum of price times quantity, in two halves."/>
    <field name="value_high" id="145" type="uint64"/>
    <field name="intermediate_volume" id="146" type="int64"/>
    <field name="reference_price" id="70" type="Fixed" description="The shard applies this and the next five, and only keeps the rest."/>
    <field name="limit_pct" id="147" type="Fixed"/>
    <field name="floor" id="100" type="Fixed"/>
    <field name="ceiling" id="101" type="Fixed"/>
    <field name="low" id="76" type="Fixed"/>
    <field name="high" id="77" type="Fixed"/>
    <field name="gate" id="148" type="uint8"/>
    <field name="first_day" id="149" type="Day"/>
    <field name="ordinal" id="170" type="uint32" description="The share's periods before this one."/>
    <field name="months_done" id="171" type="uint8" description="From first_day to the last intermediate boundary that has passed."/>
    <field name="opening_limit_pct" id="172" type="Fixed" description="The limit before any widening."/>
    <field name="shares_outstanding" id="173" type="int64"/>
    <field name="threshold_pct" id="174" type="Fixed" description="The Reference Threshold that the issuer chose for Gate 2."/>
    <field name="free_float_pct" id="175" type="Fixed" description="As declared for the reductions; 100% if the issuer has not opted for them."/>
    <field name="next_threshold_pct" id="176" type="Fixed" description="This and the next are the issuer's choices for the next period."/>
    <field name="next_free_float_pct" id="177" type="Fixed"/>
    <field name="next_gate" id="178" type="uint8" description="The gate that the issuer has asked for, or 0."/>
    <field name="gate3_periods" id="179" type="uint32" description="Those completed since it entered Gate 3."/>
    <field name="previous_volume" id="180" type="int64"/>
    <field name="previous_shares" id="181" type="int64" description="The shares outstanding when the previous period ended."/>
    <field name="previous_cut_short" id="182" type="Boolean" description="A price from the issuer ended the previous period."/>
    <field name="rights_issue" id="183" type="Boolean" description="The share is suspended for one, and no boundary passes."/>
    <field name="delisted" id="184" type="Boolean"/>
    <field name="serial" id="150" type="uint64" description="The last Action that changed it. The shard never lowers it."/>
  </sbe:message>

  <sbe:message name="TradeBust" id="139" semanticType="event" description="A trade was cancelled.">
    <field name="session" id="10" type="uint16" description="Always 0: no session gets it."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32"/>
    <field name="trade_id" id="55" type="uint64"/>
    <field name="price" id="22" type="Decimal"/>
    <field name="qty" id="21" type="int64"/>
  </sbe:message>

  <sbe:message name="Notice" id="140" semanticType="event" description="A Notice to the market. As a command it is published, unless its step shows that it already was.">
    <field name="session" id="10" type="uint16" description="Always 0: no session gets it."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32" description="0 if it concerns no one instrument."/>
    <field name="step" id="134" type="uint64" description="Shares one rising count with CancelTrade."/>
    <field name="kind" id="110" type="Name"/>
    <field name="text" id="16" type="Remark"/>
  </sbe:message>

  <sbe:message name="Action" id="141" semanticType="event" description="An operator's action or an issuer's request. As a command it goes before its effects, and again after them as complete.">
    <field name="session" id="10" type="uint16" description="Always 0: no session gets it."/>
    <field name="time" id="12" type="Time"/>
    <field name="serial" id="150" type="uint64"/>
    <field name="restated" id="140" type="Boolean" description="It only follows an InstrumentRequest of session 0."/>
    <field name="complete" id="151" type="Boolean"/>
    <field name="refused" id="152" type="Boolean"/>
    <field name="who" id="153" type="Name"/>
    <field name="why" id="154" type="Remark"/>
    <field name="what" id="155" type="Remark"/>
  </sbe:message>

  <sbe:message name="Holdings" id="142" semanticType="event" description="Answers MemberRequest.">
    <field name="session" id="10" type="uint16" description="Always 0: no session gets it."/>
    <field name="time" id="12" type="Time"/>
    <field name="member" id="9" type="uint16"/>
    <field name="pool_entries" id="191" type="uint32" description="How much of the order pool it uses."/>
  </sbe:message>
</sbe:messageSchema>
