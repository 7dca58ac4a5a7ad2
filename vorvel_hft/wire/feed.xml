<?xml version="1.0" encoding="UTF-8"?>
<!-- Each message follows a Simple Open Framing Header. A type that messages.xml also has is the same in both.
     A later version only appends: fields to a block, values to an enum, messages to the schema. -->
<sbe:messageSchema xmlns:sbe="http://fixprotocol.io/2016/sbe" package="vorvel.feed" id="3" version="1" byteOrder="littleEndian" description="The public market data of Vorvel HFT.">
  <types>
    <composite name="messageHeader" description="The SBE header, which follows the framing header.">
      <type name="blockLength" primitiveType="uint16"/>
      <type name="templateId" primitiveType="uint16"/>
      <type name="schemaId" primitiveType="uint16"/>
      <type name="version" primitiveType="uint16"/>
    </composite>
    <composite name="groupSizeEncoding" description="The header of a repeating group.">
      <type name="blockLength" primitiveType="uint16"/>
      <type name="numInGroup" primitiveType="uint16"/>
    </composite>
    <composite name="Decimal" description="A price, a value or a percentage, in ten-thousandths.">
      <type name="mantissa" primitiveType="int64"/>
      <type name="exponent" primitiveType="int8" presence="constant">-4</type>
    </composite>
    <composite name="OptionalDecimal" description="A Decimal, or the least int64 for none.">
      <type name="mantissa" primitiveType="int64" presence="optional"/>
      <type name="exponent" primitiveType="int8" presence="constant">-4</type>
    </composite>
    <type name="OptionalQty" primitiveType="int64" presence="optional" description="A quantity, or the least int64 for none."/>
    <type name="Time" primitiveType="int64" semanticType="UTCTimestamp" description="Nanoseconds since 1970-01-01 UTC on the venue's clock."/>
    <type name="OptionalTime" primitiveType="int64" presence="optional" semanticType="UTCTimestamp" description="A Time, or the least int64 for none."/>
    <type name="OptionalDate" primitiveType="uint16" presence="optional" semanticType="LocalMktDate" description="A date in Rome as days since 1970-01-01, or 65535 for none."/>
    <type name="Isin" primitiveType="char" length="12" description="An ISIN."/>
    <type name="MacroClass" primitiveType="char" length="8" description="A macro-class or certificate type of the Trading Guide."/>
    <type name="Name" primitiveType="char" length="32" description="A session name or a member code."/>
    <type name="Text" primitiveType="char" length="160" description="An explanation for people; its wording may change."/>
    <enum name="Boolean" encodingType="uint8" description="A yes or a no.">
      <validValue name="false">0</validValue>
      <validValue name="true">1</validValue>
    </enum>
    <enum name="Segment" encodingType="uint8" description="A market segment.">
      <validValue name="bonds">0</validValue>
      <validValue name="equities">1</validValue>
      <validValue name="certificates">2</validValue>
      <validValue name="auction">3</validValue>
      <validValue name="rfq">4</validValue>
    </enum>
    <enum name="Phase" encodingType="uint8" description="An instrument's trading phase. An RFE phase shows as continuous.">
      <validValue name="closed">0</validValue>
      <validValue name="pre_trading">1</validValue>
      <validValue name="continuous">2</validValue>
      <validValue name="halted">3</validValue>
      <validValue name="collection" description="An auction share takes orders, and nothing matches.">4</validValue>
      <validValue name="auction" description="The book is frozen until it uncrosses.">5</validValue>
      <validValue name="suspended">6</validValue>
    </enum>
    <type name="NoticeText" primitiveType="char" length="400" description="Text with anything but printable ASCII escaped as in JSON."/>
    <enum name="Aggressor" encodingType="uint8" description="The side that took liquidity.">
      <validValue name="none" description="An auction's trade, or one that followed a request for quotes.">0</validValue>
      <validValue name="buy">1</validValue>
      <validValue name="sell">2</validValue>
    </enum>
    <enum name="TradeKind" encodingType="uint8" description="How a trade came about.">
      <validValue name="continuous">0</validValue>
      <validValue name="auction">1</validValue>
      <validValue name="rfq">2</validValue>
    </enum>
    <enum name="Outcome" encodingType="uint8" description="How an auction went.">
      <validValue name="executed">0</validValue>
      <validValue name="no_cross">1</validValue>
      <validValue name="not_validated" description="Its price was outside the limits, and nothing traded.">2</validValue>
    </enum>
    <enum name="Farewell" encodingType="uint8" description="Why the feed ends a connection.">
      <validValue name="malformed" description="What came was not one Subscribe.">0</validValue>
      <validValue name="timeout" description="No Subscribe came in time.">1</validValue>
      <validValue name="busy" description="It has all the subscribers that it takes.">2</validValue>
    </enum>
  </types>

  <sbe:message name="Subscribe" id="201" semanticType="request" description="The only frame that a subscriber sends, and only over TCP.">
    <group name="instruments" id="1" dimensionType="groupSizeEncoding" description="Up to 256 ISINs, or none for the whole market.">
      <field name="isin" id="2" type="Isin"/>
    </group>
  </sbe:message>

  <sbe:message name="Goodbye" id="202" semanticType="session" description="The last frame of a connection that the feed refuses.">
    <field name="reason" id="3" type="Farewell"/>
    <field name="text" id="4" type="Text"/>
  </sbe:message>

  <sbe:message name="Heartbeat" id="203" semanticType="marker" description="Sent at a steady pace, whatever else is.">
    <field name="run" id="5" type="uint32" description="Names this run of the feed."/>
    <field name="seq" id="6" type="uint64" description="That of the last state or event before it."/>
    <field name="time" id="7" type="Time" description="The venue's time now."/>
    <field name="instrument" id="8" type="uint32" description="Always 0."/>
    <field name="restated" id="9" type="Boolean" description="It is part of a snapshot."/>
  </sbe:message>

  <sbe:message name="Gap" id="204" semanticType="marker" description="Messages were lost, and what the subscriber holds is out of date until a snapshot ends.">
    <field name="run" id="5" type="uint32" description="Names this run of the feed."/>
    <field name="seq" id="6" type="uint64" description="The stream goes on after this number."/>
    <field name="time" id="7" type="Time"/>
    <field name="instrument" id="8" type="uint32" description="Always 0."/>
    <field name="restated" id="9" type="Boolean" description="It is part of a snapshot."/>
    <field name="lost" id="10" type="uint64" description="How many, or 0 if that is not known."/>
  </sbe:message>

  <sbe:message name="SnapshotStart" id="205" semanticType="marker" description="A snapshot begins.">
    <field name="run" id="5" type="uint32" description="Names this run of the feed."/>
    <field name="seq" id="6" type="uint64" description="With every live message after this number, the snapshot gives the whole market."/>
    <field name="time" id="7" type="Time"/>
    <field name="instrument" id="8" type="uint32" description="Always 0."/>
    <field name="restated" id="9" type="Boolean" description="It is part of a snapshot."/>
  </sbe:message>

  <sbe:message name="SnapshotEnd" id="206" semanticType="marker" description="A snapshot is complete.">
    <field name="run" id="5" type="uint32" description="Names this run of the feed."/>
    <field name="seq" id="6" type="uint64" description="The market is whole once the live messages have reached this number."/>
    <field name="time" id="7" type="Time"/>
    <field name="instrument" id="8" type="uint32" description="Always 0."/>
    <field name="restated" id="9" type="Boolean" description="It is part of a snapshot."/>
    <field name="count" id="11" type="uint64" description="The restated messages since SnapshotStart."/>
  </sbe:message>

  <sbe:message name="Definition" id="210" semanticType="state" description="An instrument and the day's parameters.">
    <field name="run" id="5" type="uint32" description="Names this run of the feed."/>
    <field name="seq" id="6" type="uint64" description="Counts the run's states and events, from 1."/>
    <field name="time" id="7" type="Time"/>
    <field name="instrument" id="8" type="uint32"/>
    <field name="restated" id="9" type="Boolean" description="It is part of a snapshot."/>
    <field name="isin" id="2" type="Isin" description="A bond that also trades on request has a second instrument, in the rfq segment."/>
    <field name="segment" id="12" type="Segment"/>
    <field name="macro_class" id="13" type="MacroClass"/>
    <field name="rfe_instrument" id="14" type="Boolean"/>
    <field name="percent_price" id="15" type="Boolean" description="Prices are percentages of the nominal quantity."/>
    <field name="day" id="16" type="OptionalDate" description="The day that these parameters belong to."/>
    <field name="day_start" id="17" type="Time" description="Its midnight."/>
    <field name="pre_open_time" id="18" type="OptionalTime"/>
    <field name="open_time" id="19" type="OptionalTime" description="None if it does not trade on that day."/>
    <field name="freeze_time" id="20" type="OptionalTime" description="Only on the day of an auction, which is held at close_time."/>
    <field name="close_time" id="21" type="OptionalTime"/>
    <field name="lot" id="22" type="int64"/>
    <field name="min_qty" id="23" type="int64"/>
    <field name="max_qty" id="24" type="int64"/>
    <field name="max_value" id="25" type="Decimal" description="The greatest price times quantity; for a bond, 100 times the countervalue."/>
    <field name="limit1_pct" id="26" type="Decimal"/>
    <field name="limit2_pct" id="27" type="Decimal"/>
    <group name="ticks" id="28" dimensionType="groupSizeEncoding" description="The tick from each price upwards.">
      <field name="from_price" id="29" type="Decimal"/>
      <field name="tick" id="30" type="Decimal"/>
    </group>
  </sbe:message>

  <sbe:message name="Status" id="211" semanticType="state" description="An instrument's phase, prices and limits.">
    <field name="run" id="5" type="uint32" description="Names this run of the feed."/>
    <field name="seq" id="6" type="uint64" description="Counts the run's states and events, from 1."/>
    <field name="time" id="7" type="Time"/>
    <field name="instrument" id="8" type="uint32"/>
    <field name="restated" id="9" type="Boolean" description="It is part of a snapshot."/>
    <field name="phase" id="31" type="Phase"/>
    <field name="halted_until" id="32" type="OptionalTime" description="The end of a halt at its full length."/>
    <field name="reference_price" id="33" type="Decimal" description="That of the last close, or of an auction share's period."/>
    <field name="static_price" id="34" type="Decimal"/>
    <field name="dynamic_price" id="35" type="Decimal"/>
    <field name="intraday_reference_price" id="36" type="OptionalDecimal" description="Fixed-leverage certificates, from 17:30."/>
    <field name="limit1_low" id="37" type="OptionalDecimal" description="The lowest price on the tick grid within Limit 1."/>
    <field name="limit1_high" id="38" type="OptionalDecimal" description="The highest."/>
    <field name="limit2_low" id="39" type="OptionalDecimal" description="Likewise for Limit 2, around the dynamic price."/>
    <field name="limit2_high" id="40" type="OptionalDecimal"/>
    <field name="indicative_price" id="41" type="OptionalDecimal" description="An auction share's, if its book is crossed."/>
    <field name="indicative_qty" id="42" type="int64"/>
    <field name="imbalance" id="43" type="int64" description="Buys less sells at the indicative price."/>
  </sbe:message>

  <sbe:message name="Book" id="212" semanticType="state" description="The top of an instrument's book, whole. Each group has up to five entries, best first.">
    <field name="run" id="5" type="uint32" description="Names this run of the feed."/>
    <field name="seq" id="6" type="uint64" description="Counts the run's states and events, from 1."/>
    <field name="time" id="7" type="Time" description="When the journal took the commands that changed it."/>
    <field name="instrument" id="8" type="uint32"/>
    <field name="restated" id="9" type="Boolean" description="It is part of a snapshot."/>
    <group name="bids" id="44" dimensionType="groupSizeEncoding" description="The best buy levels.">
      <field name="price" id="45" type="Decimal"/>
      <field name="qty" id="46" type="int64"/>
      <field name="orders" id="47" type="uint32" description="Orders and sides of quotes."/>
    </group>
    <group name="asks" id="48" dimensionType="groupSizeEncoding" description="The best sell levels.">
      <field name="price" id="45" type="Decimal"/>
      <field name="qty" id="46" type="int64"/>
      <field name="orders" id="47" type="uint32" description="Orders and sides of quotes."/>
    </group>
    <group name="bid_orders" id="49" dimensionType="groupSizeEncoding" description="The best buy orders, by price and then time.">
      <field name="price" id="45" type="Decimal"/>
      <field name="qty" id="46" type="int64"/>
    </group>
    <group name="ask_orders" id="50" dimensionType="groupSizeEncoding" description="The best sell orders, likewise.">
      <field name="price" id="45" type="Decimal"/>
      <field name="qty" id="46" type="int64"/>
    </group>
  </sbe:message>

  <sbe:message name="Statistics" id="213" semanticType="state" description="An instrument's day so far, without cancelled trades.">
    <field name="run" id="5" type="uint32" description="Names this run of the feed."/>
    <field name="seq" id="6" type="uint64" description="Counts the run's states and events, from 1."/>
    <field name="time" id="7" type="Time"/>
    <field name="instrument" id="8" type="uint32"/>
    <field name="restated" id="9" type="Boolean" description="It is part of a snapshot."/>
    <field name="day" id="16" type="OptionalDate"/>
    <field name="trades" id="51" type="int64"/>
    <field name="volume" id="52" type="int64"/>
    <field name="value_low" id="53" type="uint64" description="The countervalue in millionths: the lower 64 of its 128 bits."/>
    <field name="value_high" id="54" type="uint64"/>
    <field name="average_price" id="55" type="OptionalDecimal" description="Weighted by quantity."/>
    <field name="first_price" id="56" type="OptionalDecimal"/>
    <field name="high_price" id="57" type="OptionalDecimal"/>
    <field name="low_price" id="58" type="OptionalDecimal"/>
    <field name="last_price" id="59" type="OptionalDecimal"/>
    <field name="last_qty" id="60" type="OptionalQty"/>
    <field name="last_time" id="61" type="OptionalTime"/>
    <field name="previous_reference_price" id="62" type="Decimal" description="The reference price before today's close."/>
    <field name="closing_reference_price" id="63" type="OptionalDecimal" description="The one that today's close set."/>
  </sbe:message>

  <sbe:message name="Period" id="214" semanticType="state" description="The progress of an auction share's observation period.">
    <field name="run" id="5" type="uint32" description="Names this run of the feed."/>
    <field name="seq" id="6" type="uint64" description="Counts the run's states and events, from 1."/>
    <field name="time" id="7" type="Time"/>
    <field name="instrument" id="8" type="uint32"/>
    <field name="restated" id="9" type="Boolean" description="It is part of a snapshot."/>
    <field name="gate" id="64" type="uint8"/>
    <field name="first_day" id="65" type="OptionalDate"/>
    <field name="term_day" id="66" type="OptionalDate" description="The period ends on the first open day from this one, unless volume ends it sooner."/>
    <field name="boundary_day" id="67" type="OptionalDate" description="Likewise for the intermediate period."/>
    <field name="auctions" id="68" type="uint32" description="Those with trades so far."/>
    <field name="shares_outstanding" id="69" type="int64"/>
    <field name="volume" id="52" type="int64"/>
    <field name="reference_threshold" id="70" type="int64" description="The volume that ends the period."/>
    <field name="intermediate_volume" id="71" type="int64"/>
    <field name="minimum_threshold" id="72" type="OptionalQty" description="Below this intermediate volume the limit widens. Gate 3 has none."/>
    <field name="average_price" id="55" type="OptionalDecimal" description="Of the period's trades, weighted by quantity."/>
  </sbe:message>

  <sbe:message name="Trade" id="220" semanticType="event" description="A trade.">
    <field name="run" id="5" type="uint32" description="Names this run of the feed."/>
    <field name="seq" id="6" type="uint64" description="Counts the run's states and events, from 1."/>
    <field name="time" id="7" type="Time"/>
    <field name="instrument" id="8" type="uint32"/>
    <field name="restated" id="9" type="Boolean" description="It is part of a snapshot."/>
    <field name="trade_id" id="73" type="uint64"/>
    <field name="price" id="45" type="Decimal"/>
    <field name="qty" id="46" type="int64"/>
    <field name="aggressor" id="74" type="Aggressor"/>
    <field name="kind" id="75" type="TradeKind"/>
  </sbe:message>

  <sbe:message name="TradeCancel" id="221" semanticType="event" description="The operator cancelled a trade, of today or of an earlier day.">
    <field name="run" id="5" type="uint32" description="Names this run of the feed."/>
    <field name="seq" id="6" type="uint64" description="Counts the run's states and events, from 1."/>
    <field name="time" id="7" type="Time"/>
    <field name="instrument" id="8" type="uint32"/>
    <field name="restated" id="9" type="Boolean" description="It is part of a snapshot."/>
    <field name="trade_id" id="73" type="uint64"/>
    <field name="price" id="45" type="Decimal"/>
    <field name="qty" id="46" type="int64"/>
  </sbe:message>

  <sbe:message name="Auction" id="222" semanticType="event" description="An auction was held. Its trades follow.">
    <field name="run" id="5" type="uint32" description="Names this run of the feed."/>
    <field name="seq" id="6" type="uint64" description="Counts the run's states and events, from 1."/>
    <field name="time" id="7" type="Time"/>
    <field name="instrument" id="8" type="uint32"/>
    <field name="restated" id="9" type="Boolean" description="It is part of a snapshot."/>
    <field name="outcome" id="76" type="Outcome"/>
    <field name="price" id="45" type="OptionalDecimal"/>
    <field name="qty" id="46" type="int64"/>
  </sbe:message>

  <sbe:message name="Notice" id="223" semanticType="event" description="A Notice to the market.">
    <field name="run" id="5" type="uint32" description="Names this run of the feed."/>
    <field name="seq" id="6" type="uint64" description="Counts the run's states and events, from 1."/>
    <field name="time" id="7" type="Time"/>
    <field name="instrument" id="8" type="uint32" description="0 if it concerns no one instrument."/>
    <field name="restated" id="9" type="Boolean" description="It is part of a snapshot."/>
    <field name="notice_id" id="77" type="uint64" description="The same in every run."/>
    <field name="kind" id="75" type="Name"/>
    <field name="text" id="4" type="NoticeText"/>
  </sbe:message>
</sbe:messageSchema>
