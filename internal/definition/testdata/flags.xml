<Definition version="1" when='span.name != "ignored"'>
  <APMLogAnalyzerEntry module="Cart" eventid="1" paramid="1" name="first" type="3" columndatatype="3" columnlength="4" tablename="request" tabletype="1"/>
  <APMLogAnalyzerEntry module="Cart" eventid="1" paramid="1" name="last" type="3" columndatatype="3" columnlength="40" tablename="request" tabletype="1" flags="32"/>
  <APMLogAnalyzerEntry module="Cart" eventid="1" paramid="9" name="items" type="3" columndatatype="1" tablename="request" tabletype="1" flags="48"/>
  <APMLogAnalyzerEntry module="Cart" eventid="1" paramid="2" name="int32" type="1" columndatatype="1" tablename="request" tabletype="1" flags="64"/>
  <APMLogAnalyzerEntry module="Cart" eventid="2" paramid="1" name="int64" type="2" columndatatype="2" tablename="request" tabletype="1" format="fsc:address"/>
  <APMLogAnalyzerEntry module="Cart" eventid="2" paramid="2" name="waited" type="4" columndatatype="4" tablename="request" tabletype="1"/>
  <APMLogAnalyzerEntry module="Cart" eventid="2" paramid="3" name="sent" type="5" columndatatype="5" tablename="request" tabletype="1"/>
  <APMLogAnalyzerEntry module="Cart" eventid="2" paramid="0" name="seen" type="5" columndatatype="5" tablename="request" tabletype="1"/>
  <APMLogAnalyzerEntry module="Cart" eventid="1" paramid="3" name="price" type="6" columndatatype="6" tablename="request" tabletype="1" flags="0x40"/>

  <APMLogAnalyzerEntry module="Bank" eventid="7" paramid="0" type="0" block="pay" flags="4"/>
  <APMLogAnalyzerEntry module="Bank" eventid="7" paramid="0" name="pay_first" type="4" columndatatype="4" tablename="request" tabletype="1" block="pay" flags="8"/>
  <APMLogAnalyzerEntry module="Bank" eventid="7" paramid="0" name="pay_last" type="4" columndatatype="4" tablename="request" tabletype="1" block="pay" flags="40"/>
  <APMLogAnalyzerEntry module="Bank" eventid="7" paramid="0" name="pay_sum" type="4" columndatatype="4" tablename="request" tabletype="1" flags="76"/>
  <APMLogAnalyzerEntry module="Cart" eventid="2" paramid="0" name="to_order" type="4" columndatatype="4" tablename="request" tabletype="1" block="choose" flags="8"/>
  <APMLogAnalyzerEntry module="Cart" eventid="2" paramid="0" name="orders" type="1" columndatatype="1" tablename="request" tabletype="1" block="choose" flags="56"/>
  <APMLogAnalyzerEntry module="Cart" eventid="1" paramid="0" type="0" block="choose" flags="4"/>

  <APMLogAnalyzerEntry module="Cart" eventid="1" paramid="2" name="dimension" type="1" columndatatype="1" tablename="request" tabletype="1" flags="256"/>
  <APMLogAnalyzerEntry module="Cart" eventid="1" paramid="2" name="measure" type="1" columndatatype="1" tablename="request" tabletype="1" flags="512"/>
  <APMLogAnalyzerEntry module="Cart" eventid="3" paramid="1" name="nullable" type="1" columndatatype="1" tablename="request" tabletype="1" flags="1536"/>
  <APMLogAnalyzerEntry module="Cart" eventid="1" paramid="2" name="minimum" type="1" columndatatype="1" tablename="request" tabletype="1" flags="2560"/>
  <APMLogAnalyzerEntry module="Cart" eventid="1" paramid="2" name="maximum" type="1" columndatatype="1" tablename="request" tabletype="1" flags="4608"/>

  <APMLogAnalyzerEntry module="Cart" eventid="4" paramid="1" name="ip" type="3" columndatatype="3" columnlength="40" tablename="request" tabletype="1" flags="1048576"/>
  <APMLogAnalyzerEntry module="Cart" eventid="4" paramid="2" name="Page URL (referer)" type="3" columndatatype="3" columnlength="99" tablename="request" tabletype="1" flags="2097152"/>
  <APMLogAnalyzerEntry from="events" when='spanevent.name == "Visit"' value="span.name" name="text" type="3" columndatatype="3" columnlength="40" tablename="request" tabletype="1" flags="3145728"/>
  <APMLogAnalyzerEntry module="Cart" eventid="5" paramid="1" name="user" type="3" columndatatype="3" columnlength="64" tablename="request" tabletype="1" flags="16777216"/>

  <APMLogAnalyzerEntry name="class" parent="duration" calculation="1000000;10000000;50000000" format="enum:1:a;2:b;3:c;4:&gt;d" type="1" columndatatype="1" tablename="request" tabletype="1" flags="65536"/>
  <APMLogAnalyzerEntry name="path" parent="Page URL (referer)" calculation="(\w+)://[^/]*([^\?]+)" paramid="2" type="3" columndatatype="3" columnlength="40" tablename="request" tabletype="1" flags="131072"/>
  <APMLogAnalyzerEntry name="tier" parent="apm:appTierId" type="1" columndatatype="1" tablename="request" tabletype="1" flags="262144"/>

  <APMLogAnalyzerEntry module="Cart" eventid="1" paramid="1" name="article" type="3" columndatatype="3" columnlength="40" tablename="item" tabletype="2" flags="16"/>
  <APMLogAnalyzerEntry module="Cart" eventid="1" paramid="2" name="amount" type="1" columndatatype="1" tablename="item" tabletype="2"/>
  <APMLogAnalyzerEntry module="Bank" eventid="7" paramid="1" name="answer" type="3" columndatatype="3" columnlength="40" tablename="payment" tabletype="2" flags="16"/>
  <APMLogAnalyzerEntry module="Bank" eventid="7" paramid="0" name="took" type="4" columndatatype="4" tablename="payment" tabletype="2" block="pay" flags="24"/>
</Definition>
