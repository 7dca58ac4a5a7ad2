<?xml version="1.0" encoding="UTF-8"?>
<!-- The FIX 4.4 dictionary of Vorvel HFT, for QuickFIX and its ports. The gateway checks members' messages against it.
     Tags from 1000 to 4999 are those of later FIX versions, and tags from 9001 are the venue's own.
     The attributes "direction" and "note" are for the manual. A later revision only adds. -->
<fix type="FIX" major="4" minor="4" servicepack="0" revision="1">
  <header>
    <field name="BeginString" required="Y" note="FIX.4.4"/>
    <field name="BodyLength" required="Y"/>
    <field name="MsgType" required="Y"/>
    <field name="SenderCompID" required="Y" note="From a member, the name of its session."/>
    <field name="TargetCompID" required="Y" note="From a member, the venue's `comp_id`."/>
    <field name="OnBehalfOfCompID" required="N" note="The routing fields are only reversed in rejects."/>
    <field name="DeliverToCompID" required="N"/>
    <field name="MsgSeqNum" required="Y"/>
    <field name="SenderSubID" required="N"/>
    <field name="SenderLocationID" required="N"/>
    <field name="TargetSubID" required="N"/>
    <field name="TargetLocationID" required="N"/>
    <field name="OnBehalfOfSubID" required="N"/>
    <field name="OnBehalfOfLocationID" required="N"/>
    <field name="DeliverToSubID" required="N"/>
    <field name="DeliverToLocationID" required="N"/>
    <field name="PossDupFlag" required="N"/>
    <field name="PossResend" required="N"/>
    <field name="SendingTime" required="Y" note="UTC on the host's clock, within 120 s of the venue's."/>
    <field name="OrigSendingTime" required="N" note="Required with PossDupFlag."/>
    <field name="MessageEncoding" required="N"/>
    <field name="LastMsgSeqNumProcessed" required="N"/>
  </header>
  <trailer>
    <field name="CheckSum" required="Y"/>
  </trailer>
  <messages>
    <message name="Heartbeat" msgtype="0" msgcat="admin" direction="both" note="Sent after HeartBtInt of silence, and in answer to a TestRequest.">
      <field name="TestReqID" required="N"/>
    </message>
    <message name="TestRequest" msgtype="1" msgcat="admin" direction="both" note="Asks for a Heartbeat.">
      <field name="TestReqID" required="Y"/>
    </message>
    <message name="ResendRequest" msgtype="2" msgcat="admin" direction="both" note="Asks for messages again.">
      <field name="BeginSeqNo" required="Y"/>
      <field name="EndSeqNo" required="Y" note="0 for all."/>
    </message>
    <message name="Reject" msgtype="3" msgcat="admin" direction="both" note="A message broke a rule of the session or of this dictionary.">
      <field name="RefSeqNum" required="Y"/>
      <field name="RefTagID" required="N"/>
      <field name="RefMsgType" required="N"/>
      <field name="SessionRejectReason" required="N"/>
      <component name="Remark" required="N"/>
    </message>
    <message name="SequenceReset" msgtype="4" msgcat="admin" direction="both" note="Fills a gap, or moves the sequence forward.">
      <field name="GapFillFlag" required="N"/>
      <field name="NewSeqNo" required="Y"/>
    </message>
    <message name="Logout" msgtype="5" msgcat="admin" direction="both" note="Ends the connection.">
      <component name="Remark" required="N"/>
    </message>
    <message name="Logon" msgtype="A" msgcat="admin" direction="both" note="The first message of every connection.">
      <field name="EncryptMethod" required="Y"/>
      <field name="HeartBtInt" required="Y" note="From 1 to 3600 seconds."/>
      <field name="ResetSeqNumFlag" required="N" note="Both sequences start again from 1."/>
      <field name="NextExpectedMsgSeqNum" required="N" note="The venue resends from there unasked, and answers with its own."/>
      <field name="Username" required="N" note="If it is given, it must be the SenderCompID."/>
      <field name="Password" required="N" note="Required from a member."/>
      <field name="CancelOnDisconnect" required="N" note="Cancel the session's orders and quotes when this connection ends."/>
    </message>
    <message name="BusinessMessageReject" msgtype="j" msgcat="app" direction="both" note="A message is well formed, but cannot be acted on. From a member it is ignored.">
      <field name="RefSeqNum" required="N"/>
      <field name="RefMsgType" required="Y"/>
      <field name="BusinessRejectRefID" required="N"/>
      <field name="BusinessRejectReason" required="Y"/>
      <component name="Remark" required="N"/>
    </message>
    <message name="News" msgtype="B" msgcat="app" direction="out" note="Some reports are past the replay window, so what is open and today's fills are stated again.">
      <field name="Headline" required="Y"/>
      <group name="NoLinesOfText" required="Y">
        <field name="Text" required="Y"/>
      </group>
    </message>
    <message name="NewOrderSingle" msgtype="D" msgcat="app" direction="in" note="Enters an order.">
      <field name="ClOrdID" required="Y" note="Not used before today, nor by a live order."/>
      <component name="Parties" required="N"/>
      <field name="Account" required="N" note="Ignored."/>
      <field name="HandlInst" required="N" note="Ignored."/>
      <field name="ExDestination" required="N" note="Ignored."/>
      <component name="Instrument" required="Y"/>
      <field name="Side" required="Y"/>
      <field name="TransactTime" required="Y"/>
      <field name="OrderQty" required="Y"/>
      <field name="OrdType" required="Y"/>
      <field name="Price" required="N" note="For a limit order."/>
      <field name="Currency" required="N" note="Ignored."/>
      <field name="TimeInForce" required="N" note="The default is 0. With 6, give ExpireDate or ExpireTime."/>
      <field name="ExpireDate" required="N" note="The order is good till that date in Rome."/>
      <field name="ExpireTime" required="N" note="The order is good till that time today, on the venue's clock."/>
      <field name="OrderCapacity" required="N" note="The default is A. G and P are the member's own account."/>
      <component name="Origin" required="N"/>
      <component name="Remark" required="N"/>
    </message>
    <message name="OrderCancelRequest" msgtype="F" msgcat="app" direction="in" note="Cancels an order.">
      <field name="OrigClOrdID" required="Y" note="Any ClOrdID of the order's chain."/>
      <field name="OrderID" required="N" note="Ignored."/>
      <field name="ClOrdID" required="Y"/>
      <field name="Account" required="N" note="Ignored."/>
      <component name="Parties" required="N" note="Ignored."/>
      <component name="Instrument" required="Y"/>
      <field name="Side" required="Y"/>
      <field name="TransactTime" required="Y"/>
      <field name="OrderQty" required="N" note="Ignored."/>
      <component name="Remark" required="N"/>
    </message>
    <message name="OrderCancelReplaceRequest" msgtype="G" msgcat="app" direction="in" note="Changes an order's price, quantity or both. Its other terms stay.">
      <field name="OrderID" required="N" note="Ignored."/>
      <component name="Parties" required="N" note="Ignored."/>
      <field name="OrigClOrdID" required="Y" note="Any ClOrdID of the order's chain."/>
      <field name="ClOrdID" required="Y"/>
      <field name="Account" required="N" note="Ignored."/>
      <field name="HandlInst" required="N" note="Ignored."/>
      <field name="ExDestination" required="N" note="Ignored."/>
      <component name="Instrument" required="Y"/>
      <field name="Side" required="Y"/>
      <field name="TransactTime" required="Y"/>
      <field name="OrderQty" required="N" note="The new total, fills included. At or below CumQty it cancels the order."/>
      <field name="LeavesQty" required="N" note="The new unfilled quantity, instead of OrderQty."/>
      <field name="OrdType" required="Y" note="2, or the order's own."/>
      <field name="Price" required="N"/>
      <field name="Currency" required="N" note="Ignored."/>
      <field name="TimeInForce" required="N" note="It and the next two must be the order's own."/>
      <field name="ExpireDate" required="N"/>
      <field name="ExpireTime" required="N"/>
      <field name="OrderCapacity" required="N" note="Ignored."/>
      <component name="Origin" required="N" note="Ignored."/>
      <component name="Remark" required="N"/>
    </message>
    <message name="OrderStatusRequest" msgtype="H" msgcat="app" direction="in" note="Asks for the state of one of the session's orders.">
      <field name="OrderID" required="N" note="Ignored."/>
      <field name="ClOrdID" required="Y" note="Any ClOrdID of the order's chain."/>
      <component name="Parties" required="N" note="Ignored."/>
      <field name="OrdStatusReqID" required="N"/>
      <field name="Account" required="N" note="Ignored."/>
      <component name="Instrument" required="Y"/>
      <field name="Side" required="Y"/>
    </message>
    <message name="OrderMassCancelRequest" msgtype="q" msgcat="app" direction="in" note="Cancels the member's orders, and leaves its quotes.">
      <field name="ClOrdID" required="Y"/>
      <field name="MassCancelRequestType" required="Y"/>
      <component name="Instrument" required="N" note="With type 1."/>
      <field name="SessionOnly" required="N" note="Spare what the member's other sessions entered."/>
      <field name="TransactTime" required="Y"/>
      <component name="Remark" required="N"/>
    </message>
    <message name="ExecutionReport" msgtype="8" msgcat="app" direction="out" note="What happened to an order, or a fill of an order, a quote or an RFQ.">
      <field name="OrderID" required="Y" note="NONE if there is no order."/>
      <field name="ClOrdID" required="N" note="For a quote its QuoteID, and for an RFQ its QuoteReqID."/>
      <field name="OrigClOrdID" required="N" note="In the answer to a cancel or a replace."/>
      <field name="OrdStatusReqID" required="N"/>
      <field name="ExecID" required="Y" note="The same whenever that event is reported. 0 for a status."/>
      <field name="ExecRefID" required="N" note="The ExecID of the fill that is cancelled."/>
      <field name="ExecType" required="Y" note="D tells that an order was staged or released, or changed by another session."/>
      <field name="OrdStatus" required="Y"/>
      <field name="WorkingIndicator" required="N" note="N while the order is staged in an RFE phase."/>
      <field name="OrdRejReason" required="N"/>
      <field name="ExecRestatementReason" required="N"/>
      <component name="Instrument" required="Y"/>
      <field name="Side" required="Y"/>
      <field name="OrderQty" required="N"/>
      <field name="OrdType" required="N"/>
      <field name="Price" required="N"/>
      <field name="TimeInForce" required="N"/>
      <field name="ExpireDate" required="N"/>
      <field name="ExpireTime" required="N"/>
      <field name="OrderCapacity" required="N"/>
      <field name="QuoteSlot" required="N" note="In the fill of a quote."/>
      <field name="LastQty" required="N"/>
      <field name="LastPx" required="N"/>
      <field name="TrdMatchID" required="N" note="The trade's id, the same on both sides."/>
      <field name="AggressorIndicator" required="N"/>
      <field name="LeavesQty" required="Y"/>
      <field name="CumQty" required="Y" note="Without cancelled trades."/>
      <field name="AvgPx" required="Y" note="Likewise. It is rounded half up to 4 decimals."/>
      <field name="TransactTime" required="N" note="On the venue's clock."/>
      <field name="CopyMsgIndicator" required="N" note="Y in a drop copy."/>
      <field name="Text" required="N" note="The reason of a reject or a cancel."/>
      <component name="Parties" required="N"/>
      <component name="Origin" required="N"/>
    </message>
    <message name="OrderCancelReject" msgtype="9" msgcat="app" direction="out" note="A cancel or a replace was refused.">
      <field name="OrderID" required="Y"/>
      <field name="ClOrdID" required="Y"/>
      <field name="OrigClOrdID" required="Y"/>
      <field name="OrdStatus" required="Y" note="8 if the order is unknown."/>
      <field name="CxlRejResponseTo" required="Y"/>
      <field name="CxlRejReason" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="CopyMsgIndicator" required="N"/>
      <field name="Text" required="N"/>
      <component name="Parties" required="N"/>
    </message>
    <message name="OrderMassCancelReport" msgtype="r" msgcat="app" direction="out" note="Follows the ExecutionReports of the orders that a mass cancel took.">
      <field name="ClOrdID" required="N"/>
      <field name="OrderID" required="Y" note="Always NONE."/>
      <field name="MassCancelRequestType" required="Y"/>
      <field name="MassCancelResponse" required="Y"/>
      <field name="MassCancelRejectReason" required="N"/>
      <field name="TotalAffectedOrders" required="N"/>
      <component name="Instrument" required="N"/>
      <field name="Text" required="N"/>
    </message>
    <message name="Quote" msgtype="S" msgcat="app" direction="both" note="From a member: a quote, an RFE validation or an answer to an RFQ. From the venue: an answer to the member's RFQ.">
      <field name="QuoteReqID" required="N" note="That of an RFE notice, to validate it, or of an RFQ, to answer it."/>
      <field name="QuoteID" required="Y" note="From the venue, the answer's id."/>
      <field name="QuoteType" required="N"/>
      <field name="QuoteResponseLevel" required="N" note="The default is 2."/>
      <field name="Account" required="N" note="Ignored."/>
      <component name="Instrument" required="Y"/>
      <component name="QuoteSides" required="N" note="An answer to an RFQ needs only prices: it is for the whole quantity."/>
      <field name="ValidUntilTime" required="N" note="Only from the venue."/>
      <field name="TransactTime" required="N"/>
      <field name="CopyMsgIndicator" required="N"/>
      <component name="Parties" required="N" note="From the venue, the provider."/>
      <component name="Origin" required="N"/>
      <component name="Remark" required="N"/>
    </message>
    <message name="MassQuote" msgtype="i" msgcat="app" direction="in" note="Up to 100 quotes, each taken or refused by itself.">
      <field name="QuoteID" required="Y"/>
      <field name="QuoteType" required="N"/>
      <field name="QuoteResponseLevel" required="N" note="The default is 2."/>
      <component name="Parties" required="N"/>
      <component name="Origin" required="N"/>
      <field name="Account" required="N" note="Ignored."/>
      <field name="DefBidSize" required="N" note="For the entries that have a BidPx and no size."/>
      <field name="DefOfferSize" required="N" note="Likewise."/>
      <group name="NoQuoteSets" required="Y">
        <field name="QuoteSetID" required="Y"/>
        <field name="TotNoQuoteEntries" required="N" note="Ignored."/>
        <field name="LastFragment" required="N" note="Ignored."/>
        <group name="NoQuoteEntries" required="Y">
          <field name="QuoteEntryID" required="Y"/>
          <component name="Instrument" required="Y"/>
          <component name="QuoteSides" required="N"/>
        </group>
      </group>
    </message>
    <message name="QuoteCancel" msgtype="Z" msgcat="app" direction="in" note="Removes quotes, or withdraws an answer to an RFQ.">
      <field name="QuoteReqID" required="N" note="The RFQ whose answer is withdrawn."/>
      <field name="QuoteID" required="Y"/>
      <field name="QuoteCancelType" required="Y"/>
      <field name="QuoteResponseLevel" required="N" note="The default is 2."/>
      <field name="SessionOnly" required="N" note="With type 4, spare the quotes of the member's other sessions."/>
      <component name="Parties" required="N" note="Ignored."/>
      <field name="Account" required="N" note="Ignored."/>
      <group name="NoQuoteEntries" required="N" note="With type 1, from 1 to 100.">
        <field name="Symbol" required="Y" note="The ISIN, unless SecurityID has it."/>
        <field name="SecurityID" required="N"/>
        <field name="SecurityIDSource" required="N"/>
        <field name="QuoteSlot" required="N"/>
      </group>
    </message>
    <message name="QuoteStatusReport" msgtype="AI" msgcat="app" direction="out" note="What happened to a quote, to a request for quotes or to an answer.">
      <field name="QuoteReqID" required="N" note="For an RFQ."/>
      <field name="QuoteID" required="Y" note="The member's own; to a requester, the id of the request or of the answer."/>
      <field name="QuoteRespID" required="N" note="In the refusal of a QuoteResponse."/>
      <component name="Instrument" required="Y"/>
      <component name="QuoteSides" required="N"/>
      <field name="OrderQty" required="N" note="A request's quantity."/>
      <field name="ValidUntilTime" required="N"/>
      <field name="QuoteStatus" required="Y" note="8 restates what is open."/>
      <field name="QuoteRejectReason" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="CopyMsgIndicator" required="N"/>
      <field name="Text" required="N" note="The reason."/>
      <component name="Parties" required="N" note="To a requester, the provider of the answer."/>
    </message>
    <message name="MassQuoteAcknowledgement" msgtype="b" msgcat="app" direction="out" note="Answers a MassQuote, or a QuoteCancel of type 4.">
      <field name="QuoteID" required="N"/>
      <field name="QuoteStatus" required="Y" note="5 if nothing was taken."/>
      <field name="QuoteRejectReason" required="N"/>
      <field name="Text" required="N"/>
      <group name="NoQuoteSets" required="N" note="One for each entry that was refused.">
        <field name="QuoteSetID" required="Y"/>
        <group name="NoQuoteEntries" required="Y">
          <field name="QuoteEntryID" required="Y"/>
          <field name="QuoteEntryRejectReason" required="Y"/>
          <field name="RejectText" required="Y"/>
        </group>
      </group>
    </message>
    <message name="QuoteRequest" msgtype="R" msgcat="app" direction="both" note="From a member: an RFQ. From the venue: an RFQ to a provider, or the notice of an RFE phase to the specialist.">
      <field name="QuoteReqID" required="Y"/>
      <field name="OrderCapacity" required="N"/>
      <field name="RfePhaseID" required="N" note="In an RFE notice."/>
      <field name="CopyMsgIndicator" required="N"/>
      <component name="Origin" required="N"/>
      <component name="Remark" required="N"/>
      <group name="NoRelatedSym" required="Y" note="Exactly one.">
        <field name="Symbol" required="Y" note="The ISIN, unless SecurityID has it."/>
        <field name="SecurityID" required="N"/>
        <field name="SecurityIDSource" required="N"/>
        <field name="QuoteRequestType" required="N" note="From the venue."/>
        <field name="Side" required="N" note="The requester's. Without it, both."/>
        <field name="OrderQty" required="N" note="Required in an RFQ."/>
        <field name="ExpireTime" required="N" note="From the venue, the deadline."/>
        <field name="TransactTime" required="N"/>
        <component name="Parties" required="N" note="The short codes, and from 1 to 8 providers with role 35."/>
      </group>
    </message>
    <message name="QuoteResponse" msgtype="AJ" msgcat="app" direction="both" note="From a requester: accepts an answer, or ends the request. From the venue: an RFQ or an RFE phase has ended.">
      <field name="QuoteRespID" required="Y"/>
      <field name="QuoteReqID" required="Y"/>
      <field name="QuoteID" required="N" note="The answer to accept."/>
      <field name="QuoteRespType" required="Y" note="A requester sends 1 or 6."/>
      <component name="Instrument" required="Y"/>
      <field name="Side" required="N" note="The requester's, with type 1."/>
      <field name="RfePhaseID" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="CopyMsgIndicator" required="N"/>
      <component name="Remark" required="N" note="From the venue, the outcome."/>
      <component name="Parties" required="N"/>
    </message>
    <message name="QuoteRequestReject" msgtype="AG" msgcat="app" direction="both" note="From a provider: declines an RFQ. From the venue: an RFQ was refused.">
      <field name="QuoteReqID" required="Y"/>
      <field name="QuoteRequestRejectReason" required="Y"/>
      <field name="CopyMsgIndicator" required="N"/>
      <component name="Remark" required="N"/>
      <group name="NoRelatedSym" required="Y" note="Exactly one.">
        <field name="Symbol" required="Y" note="The ISIN, unless SecurityID has it."/>
        <field name="SecurityID" required="N"/>
        <field name="SecurityIDSource" required="N"/>
        <component name="Parties" required="N"/>
      </group>
    </message>
    <message name="SecurityListRequest" msgtype="x" msgcat="app" direction="in" note="Asks for instruments and today's parameters.">
      <field name="SecurityReqID" required="Y"/>
      <field name="SecurityListRequestType" required="Y"/>
      <component name="Instrument" required="N" note="With type 0."/>
      <field name="MarketSegmentID" required="N" note="With type 0, `rfq` picks that listing of an ISIN that has two."/>
      <field name="SubscriptionRequestType" required="N" note="Only 0."/>
      <component name="Remark" required="N"/>
    </message>
    <message name="SecurityList" msgtype="y" msgcat="app" direction="out" note="One fragment of the list.">
      <field name="SecurityReqID" required="Y"/>
      <field name="SecurityResponseID" required="Y"/>
      <field name="SecurityRequestResult" required="Y"/>
      <field name="TotNoRelatedSym" required="N" note="In the last fragment."/>
      <field name="LastFragment" required="Y"/>
      <field name="Text" required="N"/>
      <group name="NoRelatedSym" required="N">
        <field name="Symbol" required="Y"/>
        <field name="SecurityID" required="N"/>
        <field name="SecurityIDSource" required="N"/>
        <field name="MarketSegmentID" required="N"/>
        <field name="SecurityGroup" required="N" note="The macro-class or certificate type."/>
        <field name="RfeInstrument" required="N"/>
        <field name="RoundLot" required="N"/>
        <field name="MinTradeVol" required="N"/>
        <field name="MaxTradeVol" required="N"/>
        <component name="Bounds" required="N"/>
        <group name="NoTickRules" required="N">
          <field name="StartTickPriceRange" required="Y"/>
          <field name="TickIncrement" required="Y"/>
        </group>
      </group>
    </message>
    <message name="SecurityStatusRequest" msgtype="e" msgcat="app" direction="in" note="Asks for an instrument's status, once or at each change.">
      <field name="SecurityStatusReqID" required="Y"/>
      <component name="Instrument" required="Y"/>
      <field name="MarketSegmentID" required="N" note="`rfq` picks that listing of an ISIN that has two."/>
      <field name="SubscriptionRequestType" required="Y" note="A subscription needs the feed."/>
    </message>
    <message name="SecurityStatus" msgtype="f" msgcat="app" direction="out" note="An instrument's status. Subscribers to its market data get it too.">
      <field name="SecurityStatusReqID" required="N"/>
      <component name="Instrument" required="Y"/>
      <field name="MarketSegmentID" required="N"/>
      <field name="UnsolicitedIndicator" required="N"/>
      <component name="Bounds" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="Text" required="N" note="The phase."/>
    </message>
    <message name="MarketDataRequest" msgtype="V" msgcat="app" direction="in" note="Asks for market data, once or at each change.">
      <field name="MDReqID" required="Y"/>
      <field name="SubscriptionRequestType" required="Y"/>
      <field name="MarketDepth" required="Y" note="From 1 to 5, or 0 for 5."/>
      <field name="MDUpdateType" required="N" note="The default is 1, or 0 for single orders."/>
      <field name="AggregatedBook" required="N" note="N gives the best orders instead of the best levels, in full refreshes only."/>
      <group name="NoMDEntryTypes" required="N" note="Required, except to unsubscribe.">
        <field name="MDEntryType" required="Y"/>
      </group>
      <group name="NoRelatedSym" required="N" note="Likewise; up to 100.">
        <field name="Symbol" required="Y" note="The ISIN, unless SecurityID has it."/>
        <field name="SecurityID" required="N"/>
        <field name="SecurityIDSource" required="N"/>
        <field name="MarketSegmentID" required="N" note="`rfq` picks that listing of an ISIN that has two."/>
      </group>
    </message>
    <message name="MarketDataSnapshotFullRefresh" msgtype="W" msgcat="app" direction="out" note="All that was asked for of one instrument. It replaces what came before.">
      <field name="MDReqID" required="Y"/>
      <component name="Instrument" required="Y"/>
      <group name="NoMDEntries" required="Y">
        <field name="MDEntryType" required="Y" note="2 is the last trade's price."/>
        <field name="MDEntryPx" required="N"/>
        <field name="MDEntrySize" required="N" note="An imbalance is buys less sells."/>
        <field name="NumberOfOrders" required="N"/>
        <field name="MDEntryPositionNo" required="N"/>
      </group>
    </message>
    <message name="MarketDataIncrementalRefresh" msgtype="X" msgcat="app" direction="out" note="Changes to one instrument. A level is named by its side and price.">
      <field name="MDReqID" required="Y"/>
      <group name="NoMDEntries" required="Y">
        <field name="MDUpdateAction" required="Y" note="Deleting a trade cancels it."/>
        <field name="MDEntryType" required="Y"/>
        <field name="MDEntryID" required="N" note="A trade's id."/>
        <field name="Symbol" required="N"/>
        <field name="SecurityID" required="N"/>
        <field name="SecurityIDSource" required="N"/>
        <field name="MDEntryPx" required="N"/>
        <field name="MDEntrySize" required="N"/>
        <field name="NumberOfOrders" required="N"/>
      </group>
    </message>
    <message name="MarketDataRequestReject" msgtype="Y" msgcat="app" direction="out" note="A request was refused.">
      <field name="MDReqID" required="Y"/>
      <field name="MDReqRejReason" required="N"/>
      <field name="Text" required="N"/>
    </message>
  </messages>
  <components>
    <component name="Instrument" note="Give the ISIN in either field. The venue sends both.">
      <field name="Symbol" required="N" note="The ISIN, unless SecurityID has it."/>
      <field name="SecurityID" required="N" note="The ISIN."/>
      <field name="SecurityIDSource" required="N"/>
    </component>
    <component name="Parties" note="The short codes of Book 2, art. 16, and the names of providers and sessions.">
      <group name="NoPartyIDs" required="N">
        <field name="PartyID" required="Y" note="A short code from 0 to 4294967295; for roles 35 and 55, a name."/>
        <field name="PartyIDSource" required="N"/>
        <field name="PartyRole" required="Y" note="Role 1 is ignored. Role 55 is sent in a drop copy."/>
      </group>
    </component>
    <component name="Origin" note="How an order, a quote or a request came about.">
      <field name="OrderOrigination" required="N"/>
      <group name="NoOrderAttributes" required="N">
        <field name="OrderAttributeType" required="Y"/>
        <field name="OrderAttributeValue" required="Y"/>
      </group>
    </component>
    <component name="Remark" note="From a member it is ignored.">
      <field name="Text" required="N"/>
      <field name="EncodedTextLen" required="N"/>
      <field name="EncodedText" required="N"/>
    </component>
    <component name="QuoteSides" note="A side that has no price, or a size of 0, is removed.">
      <field name="BidPx" required="N"/>
      <field name="OfferPx" required="N"/>
      <field name="BidSize" required="N"/>
      <field name="OfferSize" required="N"/>
      <field name="QuoteSlot" required="N" note="0, the default, is of specialist origin; 1 to 5 are professional."/>
      <field name="RfeFlag" required="N" note="The RFE Quote Flag (Book 2, art. 15). The default is 0."/>
      <field name="RfePhaseID" required="N" note="The phase that a validation answers. Without it, whichever is open."/>
    </component>
    <component name="Bounds" note="An instrument's phase and today's prices.">
      <field name="SecurityTradingStatus" required="N" note="21 is pre-trading or an auction share's collection; 2 is a halt or a suspension."/>
      <field name="LowLimitPrice" required="N" note="The lowest price within Limit 1."/>
      <field name="HighLimitPrice" required="N" note="The highest."/>
      <field name="TradingReferencePrice" required="N" note="The static price."/>
    </component>
  </components>
  <fields>
    <field number="1" name="Account" type="STRING"/>
    <field number="6" name="AvgPx" type="PRICE"/>
    <field number="7" name="BeginSeqNo" type="SEQNUM"/>
    <field number="8" name="BeginString" type="STRING"/>
    <field number="9" name="BodyLength" type="LENGTH"/>
    <field number="10" name="CheckSum" type="STRING"/>
    <field number="11" name="ClOrdID" type="STRING"/>
    <field number="14" name="CumQty" type="QTY"/>
    <field number="15" name="Currency" type="CURRENCY"/>
    <field number="16" name="EndSeqNo" type="SEQNUM"/>
    <field number="17" name="ExecID" type="STRING"/>
    <field number="19" name="ExecRefID" type="STRING"/>
    <field number="21" name="HandlInst" type="CHAR">
      <value enum="1" description="AUTOMATED_PRIVATE"/>
      <value enum="2" description="AUTOMATED_PUBLIC"/>
      <value enum="3" description="MANUAL"/>
    </field>
    <field number="22" name="SecurityIDSource" type="STRING">
      <value enum="4" description="ISIN"/>
    </field>
    <field number="31" name="LastPx" type="PRICE"/>
    <field number="32" name="LastQty" type="QTY"/>
    <field number="33" name="NoLinesOfText" type="NUMINGROUP"/>
    <field number="34" name="MsgSeqNum" type="SEQNUM"/>
    <field number="35" name="MsgType" type="STRING">
      <value enum="0" description="HEARTBEAT"/>
      <value enum="1" description="TEST_REQUEST"/>
      <value enum="2" description="RESEND_REQUEST"/>
      <value enum="3" description="REJECT"/>
      <value enum="4" description="SEQUENCE_RESET"/>
      <value enum="5" description="LOGOUT"/>
      <value enum="6" description="IOI"/>
      <value enum="7" description="ADVERTISEMENT"/>
      <value enum="8" description="EXECUTION_REPORT"/>
      <value enum="9" description="ORDER_CANCEL_REJECT"/>
      <value enum="A" description="LOGON"/>
      <value enum="B" description="NEWS"/>
      <value enum="C" description="EMAIL"/>
      <value enum="D" description="NEW_ORDER_SINGLE"/>
      <value enum="E" description="NEW_ORDER_LIST"/>
      <value enum="F" description="ORDER_CANCEL_REQUEST"/>
      <value enum="G" description="ORDER_CANCEL_REPLACE_REQUEST"/>
      <value enum="H" description="ORDER_STATUS_REQUEST"/>
      <value enum="J" description="ALLOCATION_INSTRUCTION"/>
      <value enum="K" description="LIST_CANCEL_REQUEST"/>
      <value enum="L" description="LIST_EXECUTE"/>
      <value enum="M" description="LIST_STATUS_REQUEST"/>
      <value enum="N" description="LIST_STATUS"/>
      <value enum="P" description="ALLOCATION_INSTRUCTION_ACK"/>
      <value enum="Q" description="DONT_KNOW_TRADE"/>
      <value enum="R" description="QUOTE_REQUEST"/>
      <value enum="S" description="QUOTE"/>
      <value enum="T" description="SETTLEMENT_INSTRUCTIONS"/>
      <value enum="V" description="MARKET_DATA_REQUEST"/>
      <value enum="W" description="MARKET_DATA_SNAPSHOT_FULL_REFRESH"/>
      <value enum="X" description="MARKET_DATA_INCREMENTAL_REFRESH"/>
      <value enum="Y" description="MARKET_DATA_REQUEST_REJECT"/>
      <value enum="Z" description="QUOTE_CANCEL"/>
      <value enum="a" description="QUOTE_STATUS_REQUEST"/>
      <value enum="b" description="MASS_QUOTE_ACKNOWLEDGEMENT"/>
      <value enum="c" description="SECURITY_DEFINITION_REQUEST"/>
      <value enum="d" description="SECURITY_DEFINITION"/>
      <value enum="e" description="SECURITY_STATUS_REQUEST"/>
      <value enum="f" description="SECURITY_STATUS"/>
      <value enum="g" description="TRADING_SESSION_STATUS_REQUEST"/>
      <value enum="h" description="TRADING_SESSION_STATUS"/>
      <value enum="i" description="MASS_QUOTE"/>
      <value enum="j" description="BUSINESS_MESSAGE_REJECT"/>
      <value enum="k" description="BID_REQUEST"/>
      <value enum="l" description="BID_RESPONSE"/>
      <value enum="m" description="LIST_STRIKE_PRICE"/>
      <value enum="n" description="XML_NON_FIX"/>
      <value enum="o" description="REGISTRATION_INSTRUCTIONS"/>
      <value enum="p" description="REGISTRATION_INSTRUCTIONS_RESPONSE"/>
      <value enum="q" description="ORDER_MASS_CANCEL_REQUEST"/>
      <value enum="r" description="ORDER_MASS_CANCEL_REPORT"/>
      <value enum="s" description="NEW_ORDER_CROSS"/>
      <value enum="t" description="CROSS_ORDER_CANCEL_REPLACE_REQUEST"/>
      <value enum="u" description="CROSS_ORDER_CANCEL_REQUEST"/>
      <value enum="v" description="SECURITY_TYPE_REQUEST"/>
      <value enum="w" description="SECURITY_TYPES"/>
      <value enum="x" description="SECURITY_LIST_REQUEST"/>
      <value enum="y" description="SECURITY_LIST"/>
      <value enum="z" description="DERIVATIVE_SECURITY_LIST_REQUEST"/>
      <value enum="AA" description="DERIVATIVE_SECURITY_LIST"/>
      <value enum="AB" description="NEW_ORDER_MULTILEG"/>
      <value enum="AC" description="MULTILEG_ORDER_CANCEL_REPLACE"/>
      <value enum="AD" description="TRADE_CAPTURE_REPORT_REQUEST"/>
      <value enum="AE" description="TRADE_CAPTURE_REPORT"/>
      <value enum="AF" description="ORDER_MASS_STATUS_REQUEST"/>
      <value enum="AG" description="QUOTE_REQUEST_REJECT"/>
      <value enum="AH" description="RFQ_REQUEST"/>
      <value enum="AI" description="QUOTE_STATUS_REPORT"/>
      <value enum="AJ" description="QUOTE_RESPONSE"/>
      <value enum="AK" description="CONFIRMATION"/>
      <value enum="AL" description="POSITION_MAINTENANCE_REQUEST"/>
      <value enum="AM" description="POSITION_MAINTENANCE_REPORT"/>
      <value enum="AN" description="REQUEST_FOR_POSITIONS"/>
      <value enum="AO" description="REQUEST_FOR_POSITIONS_ACK"/>
      <value enum="AP" description="POSITION_REPORT"/>
      <value enum="AQ" description="TRADE_CAPTURE_REPORT_REQUEST_ACK"/>
      <value enum="AR" description="TRADE_CAPTURE_REPORT_ACK"/>
      <value enum="AS" description="ALLOCATION_REPORT"/>
      <value enum="AT" description="ALLOCATION_REPORT_ACK"/>
      <value enum="AU" description="CONFIRMATION_ACK"/>
      <value enum="AV" description="SETTLEMENT_INSTRUCTION_REQUEST"/>
      <value enum="AW" description="ASSIGNMENT_REPORT"/>
      <value enum="AX" description="COLLATERAL_REQUEST"/>
      <value enum="AY" description="COLLATERAL_ASSIGNMENT"/>
      <value enum="AZ" description="COLLATERAL_RESPONSE"/>
      <value enum="BA" description="COLLATERAL_REPORT"/>
      <value enum="BB" description="COLLATERAL_INQUIRY"/>
      <value enum="BC" description="NETWORK_COUNTERPARTY_SYSTEM_STATUS_REQUEST"/>
      <value enum="BD" description="NETWORK_COUNTERPARTY_SYSTEM_STATUS_RESPONSE"/>
      <value enum="BE" description="USER_REQUEST"/>
      <value enum="BF" description="USER_RESPONSE"/>
      <value enum="BG" description="COLLATERAL_INQUIRY_ACK"/>
      <value enum="BH" description="CONFIRMATION_REQUEST"/>
    </field>
    <field number="36" name="NewSeqNo" type="SEQNUM"/>
    <field number="37" name="OrderID" type="STRING"/>
    <field number="38" name="OrderQty" type="QTY"/>
    <field number="39" name="OrdStatus" type="CHAR">
      <value enum="0" description="NEW"/>
      <value enum="1" description="PARTIALLY_FILLED"/>
      <value enum="2" description="FILLED"/>
      <value enum="3" description="DONE_FOR_DAY"/>
      <value enum="4" description="CANCELED"/>
      <value enum="8" description="REJECTED"/>
      <value enum="A" description="PENDING_NEW"/>
      <value enum="C" description="EXPIRED"/>
    </field>
    <field number="40" name="OrdType" type="CHAR">
      <value enum="1" description="MARKET"/>
      <value enum="2" description="LIMIT"/>
      <value enum="K" description="MARKET_TO_LIMIT"/>
    </field>
    <field number="41" name="OrigClOrdID" type="STRING"/>
    <field number="43" name="PossDupFlag" type="BOOLEAN"/>
    <field number="44" name="Price" type="PRICE"/>
    <field number="45" name="RefSeqNum" type="SEQNUM"/>
    <field number="48" name="SecurityID" type="STRING"/>
    <field number="49" name="SenderCompID" type="STRING"/>
    <field number="50" name="SenderSubID" type="STRING"/>
    <field number="52" name="SendingTime" type="UTCTIMESTAMP"/>
    <field number="54" name="Side" type="CHAR">
      <value enum="1" description="BUY"/>
      <value enum="2" description="SELL"/>
      <value enum="7" description="UNKNOWN_TO_A_DROP_COPY"/>
    </field>
    <field number="55" name="Symbol" type="STRING"/>
    <field number="56" name="TargetCompID" type="STRING"/>
    <field number="57" name="TargetSubID" type="STRING"/>
    <field number="58" name="Text" type="STRING"/>
    <field number="59" name="TimeInForce" type="CHAR">
      <value enum="0" description="DAY"/>
      <value enum="3" description="IMMEDIATE_OR_CANCEL"/>
      <value enum="4" description="FILL_OR_KILL"/>
      <value enum="6" description="GOOD_TILL_DATE"/>
      <value enum="7" description="AT_THE_AUCTION"/>
    </field>
    <field number="60" name="TransactTime" type="UTCTIMESTAMP"/>
    <field number="62" name="ValidUntilTime" type="UTCTIMESTAMP"/>
    <field number="97" name="PossResend" type="BOOLEAN"/>
    <field number="98" name="EncryptMethod" type="INT">
      <value enum="0" description="NONE"/>
    </field>
    <field number="100" name="ExDestination" type="EXCHANGE"/>
    <field number="102" name="CxlRejReason" type="INT">
      <value enum="0" description="TOO_LATE_TO_CANCEL"/>
      <value enum="1" description="UNKNOWN_ORDER"/>
      <value enum="6" description="DUPLICATE_CL_ORD_ID"/>
      <value enum="99" description="OTHER"/>
    </field>
    <field number="103" name="OrdRejReason" type="INT">
      <value enum="1" description="UNKNOWN_SYMBOL"/>
      <value enum="2" description="EXCHANGE_CLOSED"/>
      <value enum="3" description="ORDER_EXCEEDS_LIMIT"/>
      <value enum="5" description="UNKNOWN_ORDER"/>
      <value enum="6" description="DUPLICATE_ORDER"/>
      <value enum="11" description="UNSUPPORTED_ORDER_CHARACTERISTIC"/>
      <value enum="13" description="INCORRECT_QUANTITY"/>
      <value enum="99" description="OTHER"/>
    </field>
    <field number="108" name="HeartBtInt" type="INT"/>
    <field number="112" name="TestReqID" type="STRING"/>
    <field number="115" name="OnBehalfOfCompID" type="STRING"/>
    <field number="116" name="OnBehalfOfSubID" type="STRING"/>
    <field number="117" name="QuoteID" type="STRING"/>
    <field number="122" name="OrigSendingTime" type="UTCTIMESTAMP"/>
    <field number="123" name="GapFillFlag" type="BOOLEAN"/>
    <field number="126" name="ExpireTime" type="UTCTIMESTAMP"/>
    <field number="128" name="DeliverToCompID" type="STRING"/>
    <field number="129" name="DeliverToSubID" type="STRING"/>
    <field number="131" name="QuoteReqID" type="STRING"/>
    <field number="132" name="BidPx" type="PRICE"/>
    <field number="133" name="OfferPx" type="PRICE"/>
    <field number="134" name="BidSize" type="QTY"/>
    <field number="135" name="OfferSize" type="QTY"/>
    <field number="141" name="ResetSeqNumFlag" type="BOOLEAN"/>
    <field number="142" name="SenderLocationID" type="STRING"/>
    <field number="143" name="TargetLocationID" type="STRING"/>
    <field number="144" name="OnBehalfOfLocationID" type="STRING"/>
    <field number="145" name="DeliverToLocationID" type="STRING"/>
    <field number="146" name="NoRelatedSym" type="NUMINGROUP"/>
    <field number="148" name="Headline" type="STRING"/>
    <field number="150" name="ExecType" type="CHAR">
      <value enum="0" description="NEW"/>
      <value enum="4" description="CANCELED"/>
      <value enum="5" description="REPLACED"/>
      <value enum="8" description="REJECTED"/>
      <value enum="C" description="EXPIRED"/>
      <value enum="D" description="RESTATED"/>
      <value enum="F" description="TRADE"/>
      <value enum="H" description="TRADE_CANCEL"/>
      <value enum="I" description="ORDER_STATUS"/>
    </field>
    <field number="151" name="LeavesQty" type="QTY"/>
    <field number="262" name="MDReqID" type="STRING"/>
    <field number="263" name="SubscriptionRequestType" type="CHAR">
      <value enum="0" description="SNAPSHOT"/>
      <value enum="1" description="SUBSCRIBE"/>
      <value enum="2" description="UNSUBSCRIBE"/>
    </field>
    <field number="264" name="MarketDepth" type="INT"/>
    <field number="265" name="MDUpdateType" type="INT">
      <value enum="0" description="FULL_REFRESH"/>
      <value enum="1" description="INCREMENTAL_REFRESH"/>
    </field>
    <field number="266" name="AggregatedBook" type="BOOLEAN"/>
    <field number="267" name="NoMDEntryTypes" type="NUMINGROUP"/>
    <field number="268" name="NoMDEntries" type="NUMINGROUP"/>
    <field number="269" name="MDEntryType" type="CHAR">
      <value enum="0" description="BID"/>
      <value enum="1" description="OFFER"/>
      <value enum="2" description="TRADE"/>
      <value enum="4" description="OPENING_PRICE"/>
      <value enum="7" description="HIGH_PRICE"/>
      <value enum="8" description="LOW_PRICE"/>
      <value enum="A" description="IMBALANCE"/>
      <value enum="B" description="TRADE_VOLUME"/>
      <value enum="Q" description="INDICATIVE_AUCTION_PRICE"/>
    </field>
    <field number="270" name="MDEntryPx" type="PRICE"/>
    <field number="271" name="MDEntrySize" type="QTY"/>
    <field number="278" name="MDEntryID" type="STRING"/>
    <field number="279" name="MDUpdateAction" type="CHAR">
      <value enum="0" description="NEW"/>
      <value enum="1" description="CHANGE"/>
      <value enum="2" description="DELETE"/>
    </field>
    <field number="281" name="MDReqRejReason" type="CHAR">
      <value enum="0" description="UNKNOWN_SYMBOL"/>
      <value enum="1" description="DUPLICATE_MD_REQ_ID"/>
      <value enum="2" description="INSUFFICIENT_BANDWIDTH"/>
      <value enum="4" description="UNSUPPORTED_SUBSCRIPTION_REQUEST_TYPE"/>
      <value enum="5" description="UNSUPPORTED_MARKET_DEPTH"/>
      <value enum="6" description="UNSUPPORTED_MD_UPDATE_TYPE"/>
    </field>
    <field number="290" name="MDEntryPositionNo" type="INT"/>
    <field number="293" name="DefBidSize" type="QTY"/>
    <field number="294" name="DefOfferSize" type="QTY"/>
    <field number="295" name="NoQuoteEntries" type="NUMINGROUP"/>
    <field number="296" name="NoQuoteSets" type="NUMINGROUP"/>
    <field number="297" name="QuoteStatus" type="INT">
      <value enum="0" description="ACCEPTED"/>
      <value enum="1" description="CANCELED_FOR_SYMBOL"/>
      <value enum="4" description="CANCELED_ALL"/>
      <value enum="5" description="REJECTED"/>
      <value enum="6" description="REMOVED_FROM_MARKET"/>
      <value enum="7" description="EXPIRED"/>
      <value enum="8" description="QUERY"/>
      <value enum="9" description="QUOTE_NOT_FOUND"/>
      <value enum="11" description="PASS"/>
    </field>
    <field number="298" name="QuoteCancelType" type="INT">
      <value enum="1" description="FOR_SECURITIES"/>
      <value enum="4" description="ALL_QUOTES"/>
    </field>
    <field number="299" name="QuoteEntryID" type="STRING"/>
    <field number="300" name="QuoteRejectReason" type="INT">
      <value enum="1" description="UNKNOWN_SYMBOL"/>
      <value enum="2" description="EXCHANGE_CLOSED"/>
      <value enum="3" description="EXCEEDS_LIMIT"/>
      <value enum="5" description="UNKNOWN_QUOTE"/>
      <value enum="7" description="INVALID_BID_ASK_SPREAD"/>
      <value enum="8" description="INVALID_PRICE"/>
      <value enum="9" description="NOT_AUTHORIZED"/>
      <value enum="99" description="OTHER"/>
    </field>
    <field number="301" name="QuoteResponseLevel" type="INT">
      <value enum="0" description="NO_ACKNOWLEDGEMENT"/>
      <value enum="1" description="ONLY_NEGATIVE"/>
      <value enum="2" description="EACH"/>
    </field>
    <field number="302" name="QuoteSetID" type="STRING"/>
    <field number="303" name="QuoteRequestType" type="INT">
      <value enum="1" description="RFQ"/>
      <value enum="2" description="RFE"/>
    </field>
    <field number="304" name="TotNoQuoteEntries" type="INT"/>
    <field number="320" name="SecurityReqID" type="STRING"/>
    <field number="322" name="SecurityResponseID" type="STRING"/>
    <field number="324" name="SecurityStatusReqID" type="STRING"/>
    <field number="325" name="UnsolicitedIndicator" type="BOOLEAN"/>
    <field number="326" name="SecurityTradingStatus" type="INT">
      <value enum="2" description="TRADING_HALT"/>
      <value enum="17" description="READY_TO_TRADE"/>
      <value enum="18" description="NOT_AVAILABLE_FOR_TRADING"/>
      <value enum="20" description="UNKNOWN_OR_INVALID"/>
      <value enum="21" description="PRE_OPEN"/>
      <value enum="22" description="AUCTION"/>
    </field>
    <field number="346" name="NumberOfOrders" type="INT"/>
    <field number="347" name="MessageEncoding" type="STRING"/>
    <field number="354" name="EncodedTextLen" type="LENGTH"/>
    <field number="355" name="EncodedText" type="DATA"/>
    <field number="368" name="QuoteEntryRejectReason" type="INT">
      <value enum="1" description="UNKNOWN_SYMBOL"/>
      <value enum="2" description="EXCHANGE_CLOSED"/>
      <value enum="3" description="EXCEEDS_LIMIT"/>
      <value enum="5" description="UNKNOWN_QUOTE"/>
      <value enum="7" description="INVALID_BID_ASK_SPREAD"/>
      <value enum="8" description="INVALID_PRICE"/>
      <value enum="9" description="NOT_AUTHORIZED"/>
      <value enum="99" description="OTHER"/>
    </field>
    <field number="369" name="LastMsgSeqNumProcessed" type="SEQNUM"/>
    <field number="371" name="RefTagID" type="INT"/>
    <field number="372" name="RefMsgType" type="STRING"/>
    <field number="373" name="SessionRejectReason" type="INT">
      <value enum="0" description="INVALID_TAG_NUMBER"/>
      <value enum="1" description="REQUIRED_TAG_MISSING"/>
      <value enum="2" description="TAG_NOT_DEFINED_FOR_THIS_MESSAGE_TYPE"/>
      <value enum="3" description="UNDEFINED_TAG"/>
      <value enum="4" description="TAG_SPECIFIED_WITHOUT_A_VALUE"/>
      <value enum="5" description="VALUE_IS_INCORRECT"/>
      <value enum="6" description="INCORRECT_DATA_FORMAT"/>
      <value enum="7" description="DECRYPTION_PROBLEM"/>
      <value enum="8" description="SIGNATURE_PROBLEM"/>
      <value enum="9" description="COMP_ID_PROBLEM"/>
      <value enum="10" description="SENDING_TIME_ACCURACY_PROBLEM"/>
      <value enum="11" description="INVALID_MSG_TYPE"/>
      <value enum="12" description="XML_VALIDATION_ERROR"/>
      <value enum="13" description="TAG_APPEARS_MORE_THAN_ONCE"/>
      <value enum="14" description="TAG_OUT_OF_REQUIRED_ORDER"/>
      <value enum="15" description="GROUP_FIELDS_OUT_OF_ORDER"/>
      <value enum="16" description="INCORRECT_NUM_IN_GROUP_COUNT"/>
      <value enum="17" description="VALUE_INCLUDES_FIELD_DELIMITER"/>
      <value enum="99" description="OTHER"/>
    </field>
    <field number="378" name="ExecRestatementReason" type="INT">
      <value enum="8" description="MARKET"/>
    </field>
    <field number="379" name="BusinessRejectRefID" type="STRING"/>
    <field number="380" name="BusinessRejectReason" type="INT">
      <value enum="0" description="OTHER"/>
      <value enum="1" description="UNKNOWN_ID"/>
      <value enum="2" description="UNKNOWN_SECURITY"/>
      <value enum="3" description="UNSUPPORTED_MESSAGE_TYPE"/>
      <value enum="4" description="APPLICATION_NOT_AVAILABLE"/>
      <value enum="5" description="CONDITIONALLY_REQUIRED_FIELD_MISSING"/>
      <value enum="6" description="NOT_AUTHORIZED"/>
    </field>
    <field number="393" name="TotNoRelatedSym" type="INT"/>
    <field number="432" name="ExpireDate" type="LOCALMKTDATE"/>
    <field number="434" name="CxlRejResponseTo" type="CHAR">
      <value enum="1" description="CANCEL"/>
      <value enum="2" description="REPLACE"/>
    </field>
    <field number="447" name="PartyIDSource" type="CHAR">
      <value enum="D" description="PROPRIETARY"/>
      <value enum="P" description="SHORT_CODE"/>
    </field>
    <field number="448" name="PartyID" type="STRING"/>
    <field number="452" name="PartyRole" type="INT">
      <value enum="1" description="EXECUTING_FIRM"/>
      <value enum="3" description="CLIENT_ID"/>
      <value enum="12" description="EXECUTING_TRADER"/>
      <value enum="35" description="LIQUIDITY_PROVIDER"/>
      <value enum="55" description="SESSION_ID"/>
      <value enum="122" description="INVESTMENT_DECISION_MAKER"/>
    </field>
    <field number="453" name="NoPartyIDs" type="NUMINGROUP"/>
    <field number="528" name="OrderCapacity" type="CHAR">
      <value enum="A" description="AGENCY"/>
      <value enum="G" description="PROPRIETARY"/>
      <value enum="P" description="PRINCIPAL"/>
    </field>
    <field number="530" name="MassCancelRequestType" type="CHAR">
      <value enum="1" description="ONE_SECURITY"/>
      <value enum="7" description="ALL_ORDERS"/>
    </field>
    <field number="531" name="MassCancelResponse" type="CHAR">
      <value enum="0" description="REJECTED"/>
      <value enum="1" description="ONE_SECURITY"/>
      <value enum="7" description="ALL_ORDERS"/>
    </field>
    <field number="532" name="MassCancelRejectReason" type="CHAR">
      <value enum="1" description="UNKNOWN_SECURITY"/>
      <value enum="99" description="OTHER"/>
    </field>
    <field number="533" name="TotalAffectedOrders" type="INT"/>
    <field number="537" name="QuoteType" type="INT">
      <value enum="1" description="TRADEABLE"/>
    </field>
    <field number="553" name="Username" type="STRING"/>
    <field number="554" name="Password" type="STRING"/>
    <field number="559" name="SecurityListRequestType" type="INT">
      <value enum="0" description="SYMBOL"/>
      <value enum="4" description="ALL_SECURITIES"/>
    </field>
    <field number="560" name="SecurityRequestResult" type="INT">
      <value enum="0" description="VALID_REQUEST"/>
      <value enum="1" description="INVALID_REQUEST"/>
      <value enum="2" description="NO_INSTRUMENTS_FOUND"/>
      <value enum="4" description="TEMPORARILY_UNAVAILABLE"/>
    </field>
    <field number="561" name="RoundLot" type="QTY"/>
    <field number="562" name="MinTradeVol" type="QTY"/>
    <field number="636" name="WorkingIndicator" type="BOOLEAN"/>
    <field number="658" name="QuoteRequestRejectReason" type="INT">
      <value enum="1" description="UNKNOWN_SYMBOL"/>
      <value enum="2" description="EXCHANGE_CLOSED"/>
      <value enum="3" description="EXCEEDS_LIMIT"/>
      <value enum="4" description="TOO_LATE_TO_ENTER"/>
      <value enum="5" description="INVALID_PRICE"/>
      <value enum="6" description="NOT_AUTHORIZED"/>
      <value enum="7" description="NO_MATCH_FOR_INQUIRY"/>
      <value enum="8" description="NO_MARKET_FOR_INSTRUMENT"/>
      <value enum="9" description="NO_INVENTORY"/>
      <value enum="10" description="PASS"/>
      <value enum="99" description="OTHER"/>
    </field>
    <field number="693" name="QuoteRespID" type="STRING"/>
    <field number="694" name="QuoteRespType" type="INT">
      <value enum="1" description="HIT_OR_LIFT"/>
      <value enum="3" description="EXPIRED"/>
      <value enum="5" description="DONE"/>
      <value enum="6" description="PASS"/>
    </field>
    <field number="789" name="NextExpectedMsgSeqNum" type="SEQNUM"/>
    <field number="790" name="OrdStatusReqID" type="STRING"/>
    <field number="797" name="CopyMsgIndicator" type="BOOLEAN"/>
    <field number="880" name="TrdMatchID" type="STRING"/>
    <field number="893" name="LastFragment" type="BOOLEAN"/>
    <field number="1057" name="AggressorIndicator" type="BOOLEAN"/>
    <field number="1140" name="MaxTradeVol" type="QTY"/>
    <field number="1148" name="LowLimitPrice" type="PRICE"/>
    <field number="1149" name="HighLimitPrice" type="PRICE"/>
    <field number="1150" name="TradingReferencePrice" type="PRICE"/>
    <field number="1151" name="SecurityGroup" type="STRING"/>
    <field number="1205" name="NoTickRules" type="NUMINGROUP"/>
    <field number="1206" name="StartTickPriceRange" type="PRICE"/>
    <field number="1208" name="TickIncrement" type="PRICE"/>
    <field number="1300" name="MarketSegmentID" type="STRING">
      <value enum="bonds" description="BONDS"/>
      <value enum="equities" description="EQUITIES"/>
      <value enum="certificates" description="CERTIFICATES"/>
      <value enum="auction" description="AUCTION"/>
      <value enum="rfq" description="RFQ"/>
    </field>
    <field number="1328" name="RejectText" type="STRING"/>
    <field number="1724" name="OrderOrigination" type="INT">
      <value enum="5" description="DIRECT_ELECTRONIC_ACCESS"/>
    </field>
    <field number="2593" name="NoOrderAttributes" type="NUMINGROUP"/>
    <field number="2594" name="OrderAttributeType" type="INT">
      <value enum="4" description="ALGORITHMIC_ORDER"/>
    </field>
    <field number="2595" name="OrderAttributeValue" type="BOOLEAN"/>
    <field number="9001" name="CancelOnDisconnect" type="BOOLEAN"/>
    <field number="9002" name="RfeFlag" type="INT">
      <value enum="0" description="OFF"/>
      <value enum="1" description="ON"/>
      <value enum="2" description="VALIDATE"/>
    </field>
    <field number="9003" name="RfePhaseID" type="INT"/>
    <field number="9004" name="QuoteSlot" type="INT"/>
    <field number="9005" name="SessionOnly" type="BOOLEAN"/>
    <field number="9006" name="RfeInstrument" type="BOOLEAN"/>
  </fields>
</fix>
