<?xml version="1.0" encoding="UTF-8"?>
<!-- Each message follows a Simple Open Framing Header. Text is printable ASCII, padded with NUL.
     A later version only appends: fields to a block, values to an enum, messages to the schema. -->
<sbe:messageSchema xmlns:sbe="http://fixprotocol.io/2016/sbe" package="vorvel" id="1" version="1" byteOrder="littleEndian" description="The members' protocol of Vorvel HFT.">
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
    <type name="Ref" primitiveType="char" length="20" description="A member's own name for an order, a quote or a request."/>
    <type name="Isin" primitiveType="char" length="12" description="An ISIN."/>
    <type name="MacroClass" primitiveType="char" length="8" description="A macro-class or certificate type of the Trading Guide."/>
    <type name="Name" primitiveType="char" length="32" description="A session name or a member code."/>
    <type name="Password" primitiveType="char" length="64" description="A session's password."/>
    <type name="Text" primitiveType="char" length="160" description="An explanation for people; its wording may change."/>
    <enum name="Boolean" encodingType="uint8" description="A yes or a no.">
      <validValue name="false">0</validValue>
      <validValue name="true">1</validValue>
    </enum>
    <enum name="Side" encodingType="uint8" description="The side of an order.">
      <validValue name="buy">0</validValue>
      <validValue name="sell">1</validValue>
    </enum>
    <enum name="OrderType" encodingType="uint8" description="How an order is priced.">
      <validValue name="limit">0</validValue>
      <validValue name="market" description="Trades at any price and never rests.">1</validValue>
      <validValue name="market_to_limit" description="Becomes a limit order at the best opposite price.">2</validValue>
    </enum>
    <enum name="Validity" encodingType="uint8" description="How long an order lives.">
      <validValue name="day" description="Until the close.">0</validValue>
      <validValue name="ioc" description="Immediate or cancel.">1</validValue>
      <validValue name="fok" description="Fill or kill.">2</validValue>
      <validValue name="gtd" description="Until the last close on or before expire_date.">3</validValue>
      <validValue name="gtt" description="Until expire_time, on the same day.">4</validValue>
      <validValue name="auction" description="For today's auction.">5</validValue>
    </enum>
    <enum name="Capacity" encodingType="uint8" description="For whom the member acts.">
      <validValue name="agency">0</validValue>
      <validValue name="own_account">1</validValue>
    </enum>
    <set name="OrderFlags" encodingType="uint8" description="The origin of an order or quote (Book 2, art. 16).">
      <choice name="algo" description="Made by an algorithm.">0</choice>
      <choice name="dea" description="Entered by direct electronic access.">1</choice>
    </set>
    <enum name="QtyKind" encodingType="uint8" description="What the quantity of a Modify means.">
      <validValue name="total" description="The new total, fills included.">0</validValue>
      <validValue name="open" description="The new unfilled quantity.">1</validValue>
    </enum>
    <enum name="RfeFlag" encodingType="uint8" description="The RFE Quote Flag (Book 2, art. 15).">
      <validValue name="off" description="The quote is firm.">0</validValue>
      <validValue name="on" description="A phase opens before the quote trades.">1</validValue>
      <validValue name="validate" description="Answers the open phase; the same as on when there is none.">2</validValue>
    </enum>
    <enum name="CancelScope" encodingType="uint8" description="What a MassCancel takes.">
      <validValue name="all" description="Orders and quotes.">0</validValue>
      <validValue name="orders">1</validValue>
      <validValue name="quotes">2</validValue>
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
    <enum name="Request" encodingType="uint8" description="The kind of command that a report answers.">
      <validValue name="new_order">0</validValue>
      <validValue name="modify">1</validValue>
      <validValue name="cancel">2</validValue>
      <validValue name="quote">3</validValue>
      <validValue name="cancel_quote">4</validValue>
      <validValue name="mass_quote">5</validValue>
      <validValue name="mass_cancel">6</validValue>
      <validValue name="download">7</validValue>
      <validValue name="instrument_request">8</validValue>
      <validValue name="rfq_request">9</validValue>
      <validValue name="rfq_answer">10</validValue>
      <validValue name="rfq_withdraw">11</validValue>
      <validValue name="rfq_accept">12</validValue>
      <validValue name="rfq_cancel">13</validValue>
    </enum>
    <enum name="OrderStatus" encodingType="uint8" description="What happened to an order.">
      <validValue name="accepted" description="It passed the entry checks.">0</validValue>
      <validValue name="modified">1</validValue>
      <validValue name="cancelled" description="open_qty is what was taken away.">2</validValue>
      <validValue name="staged" description="It waits, out of the book, for an RFE phase to end.">3</validValue>
      <validValue name="released" description="It left staging and rests in the book.">4</validValue>
      <validValue name="open" description="It is live; sent only in a download.">5</validValue>
    </enum>
    <enum name="QuoteStatus" encodingType="uint8" description="What happened to a quote.">
      <validValue name="accepted">0</validValue>
      <validValue name="removed" description="The sides are those that were taken away.">1</validValue>
      <validValue name="open" description="It is live; sent only in a download.">2</validValue>
    </enum>
    <enum name="CancelReason" encodingType="uint8" description="Why an order or quote left the market.">
      <validValue name="none">0</validValue>
      <validValue name="member" description="The member asked.">1</validValue>
      <validValue name="unfilled" description="It could not rest.">2</validValue>
      <validValue name="expired">3</validValue>
      <validValue name="circuit_breaker" description="Its next fill would have breached a price limit.">4</validValue>
      <validValue name="outside_quote" description="Its next fill was with an order outside the specialist's corridor.">5</validValue>
      <validValue name="rfe_timeout" description="The specialist did not validate in time.">6</validValue>
      <validValue name="disconnect" description="Its session had asked for cancel-on-disconnect.">7</validValue>
      <validValue name="suspended" description="The operator suspended or delisted the instrument, or changed who may trade it.">8</validValue>
      <validValue name="killed" description="The operator blocked its member, session or end client.">9</validValue>
    </enum>
    <enum name="RejectReason" encodingType="uint8" description="Why a command was refused.">
      <validValue name="none">0</validValue>
      <validValue name="unknown_member">1</validValue>
      <validValue name="unknown_instrument">2</validValue>
      <validValue name="throttled" description="The session is over its rate.">3</validValue>
      <validValue name="duplicate_id" description="The member has a live order with this ref on this instrument.">4</validValue>
      <validValue name="unknown_order">5</validValue>
      <validValue name="unknown_quote">6</validValue>
      <validValue name="not_permitted">7</validValue>
      <validValue name="market_closed">8</validValue>
      <validValue name="pre_trading">9</validValue>
      <validValue name="halted">10</validValue>
      <validValue name="no_specialist_quote">11</validValue>
      <validValue name="rfe_not_validated" description="A phase is open and the quote does not validate it.">12</validValue>
      <validValue name="invalid_order_type">13</validValue>
      <validValue name="invalid_validity">14</validValue>
      <validValue name="invalid_quote">15</validValue>
      <validValue name="invalid_quantity">16</validValue>
      <validValue name="max_quantity">17</validValue>
      <validValue name="no_opposite_side">18</validValue>
      <validValue name="invalid_tick">19</validValue>
      <validValue name="price_limit">20</validValue>
      <validValue name="max_value">21</validValue>
      <validValue name="would_cross">22</validValue>
      <validValue name="would_cross_lp">23</validValue>
      <validValue name="too_many_orders" description="The member's share of the order pool is used up.">24</validValue>
      <validValue name="blocked" description="The operator has blocked the member, the session or the end client.">25</validValue>
      <validValue name="suspended">26</validValue>
      <validValue name="auction_phase" description="The book is frozen.">27</validValue>
      <validValue name="min_quantity">28</validValue>
      <validValue name="invalid_providers" description="None is named, one is named twice, or one is not another member listed on the instrument.">29</validValue>
      <validValue name="unknown_rfq" description="No such request is open, or it was not sent to this member.">30</validValue>
      <validValue name="unknown_answer" description="It was replaced or withdrawn, it expired, or it has no such side.">31</validValue>
      <validValue name="not_an_improvement" description="A side is worse than in the live answer.">32</validValue>
      <validValue name="too_many_rfqs">33</validValue>
    </enum>
    <enum name="RfeOutcome" encodingType="uint8" description="How an RFE phase ended.">
      <validValue name="validated">0</validValue>
      <validValue name="timeout">1</validValue>
      <validValue name="quote_cancelled">2</validValue>
      <validValue name="orders_withdrawn">3</validValue>
      <validValue name="suspended" description="The instrument was suspended, and nothing was released.">4</validValue>
    </enum>
    <set name="ReportFlags" encodingType="uint8" description="How to treat a report.">
      <choice name="answer" description="It settles command_seq on this shard.">0</choice>
      <choice name="copy" description="Another session of the member gets the original.">1</choice>
      <choice name="download" description="It restates what is open or was filled, and is no new event.">2</choice>
    </set>
    <enum name="LogoutReason" encodingType="uint8" description="Why a connection ends.">
      <validValue name="requested">0</validValue>
      <validValue name="shutdown" description="The venue is stopping.">1</validValue>
      <validValue name="bad_credentials">2</validValue>
      <validValue name="already_logged_in">3</validValue>
      <validValue name="wrong_epoch">4</validValue>
      <validValue name="not_logged_in" description="The first frame was no LoginRequest.">5</validValue>
      <validValue name="malformed">6</validValue>
      <validValue name="oversized">7</validValue>
      <validValue name="unsupported_version">8</validValue>
      <validValue name="out_of_sequence">9</validValue>
      <validValue name="timeout" description="No login in time, or no heartbeat.">10</validValue>
      <validValue name="too_slow" description="The unread reports fell out of the replay window.">11</validValue>
      <validValue name="busy" description="Too many connections are waiting to log in, or too many logins from the address failed.">12</validValue>
      <validValue name="corrupt_memory" description="The positions in the shared memory are impossible.">13</validValue>
      <validValue name="read_only" description="A drop copy sent a command that is no query.">14</validValue>
    </enum>
    <enum name="RfqSides" encodingType="uint8" description="What the requester may want to do.">
      <validValue name="buy">0</validValue>
      <validValue name="sell">1</validValue>
      <validValue name="both">2</validValue>
    </enum>
    <enum name="RfqStatus" encodingType="uint8" description="Where a request for quotes stands.">
      <validValue name="open">0</validValue>
      <validValue name="traded">1</validValue>
      <validValue name="cancelled">2</validValue>
      <validValue name="expired">3</validValue>
      <validValue name="declined" description="Every provider declined.">4</validValue>
      <validValue name="over" description="All that a provider is told of any ending.">5</validValue>
    </enum>
    <enum name="RfqAnswerStatus" encodingType="uint8" description="Where a provider's answer stands.">
      <validValue name="live" description="It replaces any earlier answer.">0</validValue>
      <validValue name="withdrawn">1</validValue>
      <validValue name="declined" description="The provider has left the request.">2</validValue>
      <validValue name="expired">3</validValue>
    </enum>
  </types>

  <sbe:message name="LoginRequest" id="1" semanticType="session" description="The first frame of every connection.">
    <field name="session_name" id="1" type="Name"/>
    <field name="password" id="2" type="Password"/>
    <field name="epoch" id="3" type="uint32" description="The epoch that the positions belong to, or 0 to start afresh."/>
    <field name="next_seq" id="4" type="uint64" description="The seq of the next command, resent or new, or 0 to continue after the last one applied."/>
    <field name="heartbeat_ms" id="5" type="uint32" description="From 100 to 60000."/>
    <field name="cancel_on_disconnect" id="6" type="Boolean"/>
    <group name="positions" id="7" dimensionType="groupSizeEncoding" description="For each shard, where to resume. With no entries nothing is replayed.">
      <field name="last_report_seq" id="8" type="uint64" description="The last report received from the shard."/>
    </group>
  </sbe:message>

  <sbe:message name="LoginResponse" id="2" semanticType="session" description="The login succeeded. On the local socket it carries the shared memory.">
    <field name="member" id="9" type="Name"/>
    <field name="session" id="10" type="uint16"/>
    <field name="epoch" id="3" type="uint32"/>
    <field name="next_seq" id="4" type="uint64" description="The seq that the next command must have."/>
    <field name="window" id="11" type="uint32" description="The commands that may be in flight before the venue pushes back."/>
    <field name="time" id="12" type="Time"/>
    <field name="replay_complete" id="13" type="Boolean" description="False if the reports asked for are past the replay window: none is replayed, so send a Download."/>
    <group name="positions" id="7" dimensionType="groupSizeEncoding" description="One entry for each shard.">
      <field name="last_command_seq" id="14" type="uint64" description="The last command that the shard applied."/>
      <field name="last_report_seq" id="8" type="uint64" description="The last report that the shard made before this login."/>
    </group>
  </sbe:message>

  <sbe:message name="Heartbeat" id="3" semanticType="session" description="Sent by either side after heartbeat_ms with nothing else to send.">
  </sbe:message>

  <sbe:message name="Logout" id="4" semanticType="session" description="From a member, asks to end the session. From the venue, the last frame.">
    <field name="reason" id="15" type="LogoutReason"/>
    <field name="text" id="16" type="Text"/>
  </sbe:message>

  <sbe:message name="DropCopy" id="5" semanticType="session" description="To a drop copy: the next frame is a report as another session of the member got it.">
    <field name="shard" id="45" type="uint8"/>
    <field name="position" id="300" type="uint64" description="The report's place in the shard's log, to resume from as last_report_seq. It rises, with gaps."/>
    <field name="session_name" id="1" type="Name" description="The session that the report was for."/>
  </sbe:message>

  <sbe:message name="DropCopyPosition" id="6" semanticType="session" description="To a drop copy: no more will come from this shard at or before the position.">
    <field name="shard" id="45" type="uint8"/>
    <field name="position" id="300" type="uint64" description="A place in the shard's log, to resume from as last_report_seq."/>
  </sbe:message>

  <sbe:message name="NewOrder" id="10" semanticType="command" description="Enters an order.">
    <field name="seq" id="17" type="uint64" description="The number of this command in the session, from 1."/>
    <field name="instrument" id="18" type="uint32" description="An id from InstrumentInfo."/>
    <field name="ref" id="19" type="Ref"/>
    <field name="side" id="20" type="Side"/>
    <field name="qty" id="21" type="int64"/>
    <field name="price" id="22" type="OptionalDecimal" description="Only for a limit order."/>
    <field name="order_type" id="23" type="OrderType"/>
    <field name="validity" id="24" type="Validity"/>
    <field name="capacity" id="25" type="Capacity"/>
    <field name="flags" id="26" type="OrderFlags"/>
    <field name="client_code" id="27" type="uint32" description="Short code of the client, or 0."/>
    <field name="decision_code" id="28" type="uint32" description="Short code of the investment decision maker, or 0."/>
    <field name="executor_code" id="29" type="uint32" description="Short code of the executor, or 0."/>
    <field name="expire_date" id="30" type="OptionalDate" description="For gtd."/>
    <field name="expire_time" id="31" type="OptionalTime" description="For gtt."/>
  </sbe:message>

  <sbe:message name="Modify" id="11" semanticType="command" description="Changes a live order's price, quantity or both.">
    <field name="seq" id="17" type="uint64" description="The number of this command in the session, from 1."/>
    <field name="instrument" id="18" type="uint32" description="An id from InstrumentInfo."/>
    <field name="ref" id="19" type="Ref"/>
    <field name="price" id="22" type="OptionalDecimal"/>
    <field name="qty" id="21" type="OptionalQty"/>
    <field name="qty_kind" id="32" type="QtyKind"/>
  </sbe:message>

  <sbe:message name="Cancel" id="12" semanticType="command" description="Cancels a live order.">
    <field name="seq" id="17" type="uint64" description="The number of this command in the session, from 1."/>
    <field name="instrument" id="18" type="uint32" description="An id from InstrumentInfo."/>
    <field name="ref" id="19" type="Ref"/>
  </sbe:message>

  <sbe:message name="Quote" id="13" semanticType="command" description="Replaces the member's quote in a slot. A side left out is removed.">
    <field name="seq" id="17" type="uint64" description="The number of this command in the session, from 1."/>
    <field name="instrument" id="18" type="uint32" description="An id from InstrumentInfo."/>
    <field name="slot" id="33" type="uint8" description="0 is of specialist origin; 1 to 5 are professional."/>
    <field name="rfe" id="34" type="RfeFlag"/>
    <field name="phase_id" id="35" type="uint32" description="The phase that a validation answers, or 0 for whichever is open."/>
    <field name="bid" id="36" type="OptionalDecimal"/>
    <field name="bid_qty" id="37" type="OptionalQty"/>
    <field name="ask" id="38" type="OptionalDecimal"/>
    <field name="ask_qty" id="39" type="OptionalQty"/>
    <field name="ref" id="19" type="Ref"/>
    <field name="flags" id="26" type="OrderFlags"/>
    <field name="client_code" id="27" type="uint32" description="Short code of the client, or 0."/>
    <field name="decision_code" id="28" type="uint32" description="Short code of the investment decision maker, or 0."/>
    <field name="executor_code" id="29" type="uint32" description="Short code of the executor, or 0."/>
  </sbe:message>

  <sbe:message name="CancelQuote" id="14" semanticType="command" description="Removes the member's quote from a slot.">
    <field name="seq" id="17" type="uint64" description="The number of this command in the session, from 1."/>
    <field name="instrument" id="18" type="uint32" description="An id from InstrumentInfo."/>
    <field name="slot" id="33" type="uint8"/>
  </sbe:message>

  <sbe:message name="MassQuote" id="15" semanticType="command" description="Up to 100 quotes, each taken or refused by itself. Every shard answers.">
    <field name="seq" id="17" type="uint64" description="The number of this command in the session, from 1."/>
    <field name="ref" id="19" type="Ref"/>
    <field name="flags" id="26" type="OrderFlags"/>
    <field name="client_code" id="27" type="uint32" description="Short code of the client, or 0."/>
    <field name="decision_code" id="28" type="uint32" description="Short code of the investment decision maker, or 0."/>
    <field name="executor_code" id="29" type="uint32" description="Short code of the executor, or 0."/>
    <group name="entries" id="40" dimensionType="groupSizeEncoding" description="The quotes.">
      <field name="instrument" id="18" type="uint32" description="An id from InstrumentInfo."/>
      <field name="slot" id="33" type="uint8" description="0 is of specialist origin; 1 to 5 are professional."/>
      <field name="rfe" id="34" type="RfeFlag"/>
      <field name="phase_id" id="35" type="uint32" description="The phase that a validation answers, or 0 for whichever is open."/>
      <field name="bid" id="36" type="OptionalDecimal"/>
      <field name="bid_qty" id="37" type="OptionalQty"/>
      <field name="ask" id="38" type="OptionalDecimal"/>
      <field name="ask_qty" id="39" type="OptionalQty"/>
    </group>
  </sbe:message>

  <sbe:message name="MassCancel" id="16" semanticType="command" description="Cancels the member's orders and quotes. Every shard answers.">
    <field name="seq" id="17" type="uint64" description="The number of this command in the session, from 1."/>
    <field name="instrument" id="18" type="uint32" description="0 for all."/>
    <field name="scope" id="41" type="CancelScope"/>
    <field name="session_only" id="42" type="Boolean" description="Spare what other sessions entered."/>
  </sbe:message>

  <sbe:message name="Download" id="17" semanticType="command" description="Asks for the member's open orders, its quotes and the day's fills. Every shard answers.">
    <field name="seq" id="17" type="uint64" description="The number of this command in the session, from 1."/>
  </sbe:message>

  <sbe:message name="InstrumentRequest" id="18" semanticType="command" description="Asks for InstrumentInfo. Every shard answers.">
    <field name="seq" id="17" type="uint64" description="The number of this command in the session, from 1."/>
    <field name="instrument" id="18" type="uint32" description="0 for all."/>
  </sbe:message>

  <sbe:message name="RfqRequest" id="19" semanticType="command" description="Asks up to 8 liquidity providers for a price.">
    <field name="seq" id="17" type="uint64" description="The number of this command in the session, from 1."/>
    <field name="instrument" id="18" type="uint32" description="An id from InstrumentInfo."/>
    <field name="ref" id="19" type="Ref"/>
    <field name="sides" id="113" type="RfqSides"/>
    <field name="qty" id="21" type="int64"/>
    <field name="capacity" id="25" type="Capacity"/>
    <field name="flags" id="26" type="OrderFlags"/>
    <field name="client_code" id="27" type="uint32" description="Short code of the client, or 0."/>
    <field name="decision_code" id="28" type="uint32" description="Short code of the investment decision maker, or 0."/>
    <field name="executor_code" id="29" type="uint32" description="Short code of the executor, or 0."/>
    <group name="providers" id="114" dimensionType="groupSizeEncoding" description="Those who are asked.">
      <field name="member" id="9" type="Name"/>
    </group>
  </sbe:message>

  <sbe:message name="RfqAnswer" id="20" semanticType="command" description="Gives or improves a firm price for the whole quantity, on each side that was asked for.">
    <field name="seq" id="17" type="uint64" description="The number of this command in the session, from 1."/>
    <field name="instrument" id="18" type="uint32" description="An id from InstrumentInfo."/>
    <field name="ref" id="19" type="Ref"/>
    <field name="rfq_id" id="115" type="uint64"/>
    <field name="bid" id="36" type="OptionalDecimal"/>
    <field name="ask" id="38" type="OptionalDecimal"/>
    <field name="flags" id="26" type="OrderFlags"/>
    <field name="client_code" id="27" type="uint32" description="Short code of the client, or 0."/>
    <field name="decision_code" id="28" type="uint32" description="Short code of the investment decision maker, or 0."/>
    <field name="executor_code" id="29" type="uint32" description="Short code of the executor, or 0."/>
  </sbe:message>

  <sbe:message name="RfqWithdraw" id="21" semanticType="command" description="Takes back the provider's live answer.">
    <field name="seq" id="17" type="uint64" description="The number of this command in the session, from 1."/>
    <field name="instrument" id="18" type="uint32" description="An id from InstrumentInfo."/>
    <field name="rfq_id" id="115" type="uint64"/>
    <field name="decline" id="116" type="Boolean" description="Also leave the request, with or without an answer."/>
  </sbe:message>

  <sbe:message name="RfqAccept" id="22" semanticType="command" description="Trades the whole quantity with one live answer.">
    <field name="seq" id="17" type="uint64" description="The number of this command in the session, from 1."/>
    <field name="instrument" id="18" type="uint32" description="An id from InstrumentInfo."/>
    <field name="ref" id="19" type="Ref" description="The request's."/>
    <field name="answer_id" id="117" type="uint64"/>
    <field name="side" id="20" type="Side" description="The requester's."/>
  </sbe:message>

  <sbe:message name="RfqCancel" id="23" semanticType="command" description="Ends a request with no trade.">
    <field name="seq" id="17" type="uint64" description="The number of this command in the session, from 1."/>
    <field name="instrument" id="18" type="uint32" description="An id from InstrumentInfo."/>
    <field name="ref" id="19" type="Ref"/>
  </sbe:message>

  <sbe:message name="OrderReport" id="30" semanticType="report" description="The state of an order after anything but a fill.">
    <field name="session" id="10" type="uint16" description="The receiving session's number."/>
    <field name="report_seq" id="43" type="uint64" description="Counts this shard's reports to the session, from 1; 0 in a downloaded fill."/>
    <field name="command_seq" id="44" type="uint64" description="The session's command that caused it, or 0."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32" description="0 if it concerns no one instrument."/>
    <field name="shard" id="45" type="uint8"/>
    <field name="report_flags" id="46" type="ReportFlags"/>
    <field name="ref" id="19" type="Ref"/>
    <field name="status" id="47" type="OrderStatus"/>
    <field name="reason" id="15" type="CancelReason"/>
    <field name="side" id="20" type="Side"/>
    <field name="staged" id="48" type="Boolean" description="It is in the staging area of an RFE phase."/>
    <field name="order_id" id="49" type="uint64"/>
    <field name="price" id="22" type="OptionalDecimal"/>
    <field name="open_qty" id="50" type="int64" description="Still unfilled."/>
    <field name="cum_qty" id="51" type="int64" description="Filled so far."/>
    <field name="cum_value" id="52" type="Decimal" description="The sum of price times quantity over the fills so far."/>
    <field name="order_type" id="23" type="OrderType"/>
    <field name="validity" id="24" type="Validity"/>
    <field name="capacity" id="25" type="Capacity"/>
    <field name="flags" id="26" type="OrderFlags"/>
    <field name="client_code" id="27" type="uint32" description="Short code of the client, or 0."/>
    <field name="decision_code" id="28" type="uint32" description="Short code of the investment decision maker, or 0."/>
    <field name="executor_code" id="29" type="uint32" description="Short code of the executor, or 0."/>
    <field name="expire_date" id="30" type="OptionalDate" description="For gtd."/>
    <field name="expire_time" id="31" type="OptionalTime" description="For gtt."/>
  </sbe:message>

  <sbe:message name="Fill" id="31" semanticType="report" description="One side of a trade.">
    <field name="session" id="10" type="uint16" description="The receiving session's number."/>
    <field name="report_seq" id="43" type="uint64" description="Counts this shard's reports to the session, from 1; 0 in a downloaded fill."/>
    <field name="command_seq" id="44" type="uint64" description="The session's command that caused it, or 0."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32" description="0 if it concerns no one instrument."/>
    <field name="shard" id="45" type="uint8"/>
    <field name="report_flags" id="46" type="ReportFlags"/>
    <field name="ref" id="19" type="Ref"/>
    <field name="side" id="20" type="Side"/>
    <field name="is_quote" id="53" type="Boolean"/>
    <field name="slot" id="33" type="uint8" description="For a quote."/>
    <field name="aggressor" id="54" type="Boolean" description="It was the incoming side; in an auction neither is."/>
    <field name="order_id" id="49" type="uint64"/>
    <field name="trade_id" id="55" type="uint64"/>
    <field name="price" id="22" type="Decimal"/>
    <field name="qty" id="21" type="int64"/>
    <field name="open_qty" id="50" type="int64" description="Still unfilled."/>
    <field name="cum_qty" id="51" type="int64" description="Filled so far."/>
    <field name="cum_value" id="52" type="Decimal" description="The sum of price times quantity over the fills so far."/>
  </sbe:message>

  <sbe:message name="QuoteReport" id="32" semanticType="report" description="The state of a quote after anything but a fill.">
    <field name="session" id="10" type="uint16" description="The receiving session's number."/>
    <field name="report_seq" id="43" type="uint64" description="Counts this shard's reports to the session, from 1; 0 in a downloaded fill."/>
    <field name="command_seq" id="44" type="uint64" description="The session's command that caused it, or 0."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32" description="0 if it concerns no one instrument."/>
    <field name="shard" id="45" type="uint8"/>
    <field name="report_flags" id="46" type="ReportFlags"/>
    <field name="ref" id="19" type="Ref"/>
    <field name="status" id="47" type="QuoteStatus"/>
    <field name="reason" id="15" type="CancelReason"/>
    <field name="slot" id="33" type="uint8"/>
    <field name="rfe" id="34" type="RfeFlag"/>
    <field name="bid" id="36" type="OptionalDecimal"/>
    <field name="bid_qty" id="37" type="OptionalQty"/>
    <field name="ask" id="38" type="OptionalDecimal"/>
    <field name="ask_qty" id="39" type="OptionalQty"/>
    <field name="bid_order_id" id="56" type="uint64" description="A side that keeps its priority keeps its id; 0 for no side."/>
    <field name="ask_order_id" id="57" type="uint64"/>
    <field name="flags" id="26" type="OrderFlags"/>
    <field name="client_code" id="27" type="uint32" description="Short code of the client, or 0."/>
    <field name="decision_code" id="28" type="uint32" description="Short code of the investment decision maker, or 0."/>
    <field name="executor_code" id="29" type="uint32" description="Short code of the executor, or 0."/>
  </sbe:message>

  <sbe:message name="Reject" id="33" semanticType="report" description="A command, or one entry of a MassQuote, was refused and changed nothing.">
    <field name="session" id="10" type="uint16" description="The receiving session's number."/>
    <field name="report_seq" id="43" type="uint64" description="Counts this shard's reports to the session, from 1; 0 in a downloaded fill."/>
    <field name="command_seq" id="44" type="uint64" description="The session's command that caused it, or 0."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32" description="0 if it concerns no one instrument."/>
    <field name="shard" id="45" type="uint8"/>
    <field name="report_flags" id="46" type="ReportFlags"/>
    <field name="ref" id="19" type="Ref"/>
    <field name="request" id="58" type="Request"/>
    <field name="reason" id="15" type="RejectReason"/>
    <field name="slot" id="33" type="uint8" description="For a quote."/>
  </sbe:message>

  <sbe:message name="Done" id="34" semanticType="report" description="Ends a shard's part of a command that spans shards.">
    <field name="session" id="10" type="uint16" description="The receiving session's number."/>
    <field name="report_seq" id="43" type="uint64" description="Counts this shard's reports to the session, from 1; 0 in a downloaded fill."/>
    <field name="command_seq" id="44" type="uint64" description="The session's command that caused it, or 0."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32" description="0 if it concerns no one instrument."/>
    <field name="shard" id="45" type="uint8"/>
    <field name="report_flags" id="46" type="ReportFlags"/>
    <field name="request" id="58" type="Request"/>
    <field name="count" id="59" type="uint32" description="The entries, orders, quotes or instruments that the shard dealt with."/>
    <field name="day_start" id="60" type="Time" description="The midnight at which the day of a download began; later if the log before that time has been deleted."/>
  </sbe:message>

  <sbe:message name="InstrumentInfo" id="35" semanticType="report" description="An instrument and today's parameters.">
    <field name="session" id="10" type="uint16" description="The receiving session's number."/>
    <field name="report_seq" id="43" type="uint64" description="Counts this shard's reports to the session, from 1; 0 in a downloaded fill."/>
    <field name="command_seq" id="44" type="uint64" description="The session's command that caused it, or 0."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32" description="0 if it concerns no one instrument."/>
    <field name="shard" id="45" type="uint8"/>
    <field name="report_flags" id="46" type="ReportFlags"/>
    <field name="isin" id="61" type="Isin"/>
    <field name="segment" id="62" type="Segment"/>
    <field name="macro_class" id="63" type="MacroClass"/>
    <field name="rfe_instrument" id="64" type="Boolean"/>
    <field name="phase" id="65" type="Phase"/>
    <field name="day" id="66" type="OptionalDate" description="The day that these parameters belong to."/>
    <field name="open_time" id="67" type="OptionalTime" description="None if it does not trade on that day."/>
    <field name="close_time" id="68" type="OptionalTime"/>
    <field name="lot" id="69" type="int64"/>
    <field name="reference_price" id="70" type="Decimal" description="That of the last close."/>
    <field name="static_price" id="71" type="Decimal"/>
    <field name="dynamic_price" id="72" type="Decimal"/>
    <field name="intraday_reference_price" id="73" type="OptionalDecimal" description="Fixed-leverage certificates, from 17:30."/>
    <field name="limit1_pct" id="74" type="Decimal"/>
    <field name="limit2_pct" id="75" type="Decimal"/>
    <field name="low" id="76" type="Decimal" description="The lowest price on the tick grid within Limit 1."/>
    <field name="high" id="77" type="Decimal" description="The highest such price."/>
    <field name="max_qty" id="78" type="int64"/>
    <field name="max_value" id="79" type="Decimal" description="The greatest price times quantity; for a bond, 100 times the countervalue."/>
    <field name="min_qty" id="120" type="int64"/>
    <field name="trade_count" id="121" type="int64" description="Today, without cancelled trades."/>
    <field name="traded_qty" id="122" type="int64"/>
    <field name="auction_day" id="123" type="Boolean" description="The book uncrosses at close_time."/>
    <field name="indicative_price" id="124" type="OptionalDecimal" description="An auction share's, if its book is crossed."/>
    <field name="indicative_qty" id="125" type="int64"/>
    <field name="imbalance" id="126" type="int64" description="Buys less sells at the indicative price."/>
    <group name="ticks" id="80" dimensionType="groupSizeEncoding" description="The tick from each price upwards, for the prices within Limit 1.">
      <field name="from_price" id="81" type="Decimal"/>
      <field name="tick" id="82" type="Decimal"/>
    </group>
  </sbe:message>

  <sbe:message name="RfeNotice" id="36" semanticType="report" description="A phase opened on the specialist's quote. It says nothing of the orders.">
    <field name="session" id="10" type="uint16" description="The receiving session's number."/>
    <field name="report_seq" id="43" type="uint64" description="Counts this shard's reports to the session, from 1; 0 in a downloaded fill."/>
    <field name="command_seq" id="44" type="uint64" description="The session's command that caused it, or 0."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32" description="0 if it concerns no one instrument."/>
    <field name="shard" id="45" type="uint8"/>
    <field name="report_flags" id="46" type="ReportFlags"/>
    <field name="phase_id" id="35" type="uint32"/>
    <field name="deadline" id="83" type="Time" description="A validation must be received before this."/>
  </sbe:message>

  <sbe:message name="RfeClosed" id="37" semanticType="report" description="Tells the specialist how a phase ended.">
    <field name="session" id="10" type="uint16" description="The receiving session's number."/>
    <field name="report_seq" id="43" type="uint64" description="Counts this shard's reports to the session, from 1; 0 in a downloaded fill."/>
    <field name="command_seq" id="44" type="uint64" description="The session's command that caused it, or 0."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32" description="0 if it concerns no one instrument."/>
    <field name="shard" id="45" type="uint8"/>
    <field name="report_flags" id="46" type="ReportFlags"/>
    <field name="phase_id" id="35" type="uint32"/>
    <field name="outcome" id="84" type="RfeOutcome"/>
  </sbe:message>

  <sbe:message name="RfqReport" id="38" semanticType="report" description="A request for quotes, to its requester or to every session of a provider that was asked.">
    <field name="session" id="10" type="uint16" description="The receiving session's number."/>
    <field name="report_seq" id="43" type="uint64" description="Counts this shard's reports to the session, from 1; 0 in a downloaded fill."/>
    <field name="command_seq" id="44" type="uint64" description="The session's command that caused it, or 0."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32" description="0 if it concerns no one instrument."/>
    <field name="shard" id="45" type="uint8"/>
    <field name="report_flags" id="46" type="ReportFlags"/>
    <field name="ref" id="19" type="Ref" description="Empty for a provider."/>
    <field name="rfq_id" id="115" type="uint64"/>
    <field name="status" id="47" type="RfqStatus"/>
    <field name="reason" id="15" type="CancelReason" description="For the requester, why it was cancelled."/>
    <field name="asked" id="118" type="Boolean" description="The receiver is a provider."/>
    <field name="sides" id="113" type="RfqSides"/>
    <field name="qty" id="21" type="int64"/>
    <field name="deadline" id="83" type="Time"/>
  </sbe:message>

  <sbe:message name="RfqAnswerReport" id="39" semanticType="report" description="An answer, to its provider and to the requester alone.">
    <field name="session" id="10" type="uint16" description="The receiving session's number."/>
    <field name="report_seq" id="43" type="uint64" description="Counts this shard's reports to the session, from 1; 0 in a downloaded fill."/>
    <field name="command_seq" id="44" type="uint64" description="The session's command that caused it, or 0."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32" description="0 if it concerns no one instrument."/>
    <field name="shard" id="45" type="uint8"/>
    <field name="report_flags" id="46" type="ReportFlags"/>
    <field name="ref" id="19" type="Ref" description="The receiver's own: the answer's or the request's."/>
    <field name="rfq_id" id="115" type="uint64"/>
    <field name="answer_id" id="117" type="uint64" description="New for each answer; also the order_id of its fill."/>
    <field name="provider" id="119" type="Name"/>
    <field name="status" id="47" type="RfqAnswerStatus"/>
    <field name="bid" id="36" type="OptionalDecimal"/>
    <field name="ask" id="38" type="OptionalDecimal"/>
    <field name="deadline" id="83" type="OptionalTime" description="While it is live."/>
  </sbe:message>

  <sbe:message name="TradeCancelled" id="40" semanticType="report" description="The operator cancelled a trade (Book 2, arts. 21 and 22). The order is not reopened.">
    <field name="session" id="10" type="uint16" description="The receiving session's number."/>
    <field name="report_seq" id="43" type="uint64" description="Counts this shard's reports to the session, from 1; 0 in a downloaded fill."/>
    <field name="command_seq" id="44" type="uint64" description="The session's command that caused it, or 0."/>
    <field name="time" id="12" type="Time"/>
    <field name="instrument" id="18" type="uint32" description="0 if it concerns no one instrument."/>
    <field name="shard" id="45" type="uint8"/>
    <field name="report_flags" id="46" type="ReportFlags"/>
    <field name="ref" id="19" type="Ref"/>
    <field name="side" id="20" type="Side"/>
    <field name="order_id" id="49" type="uint64"/>
    <field name="trade_id" id="55" type="uint64"/>
    <field name="price" id="22" type="Decimal"/>
    <field name="qty" id="21" type="int64"/>
  </sbe:message>
</sbe:messageSchema>
