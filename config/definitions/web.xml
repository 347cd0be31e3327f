<?xml version="1.0" encoding="UTF-8"?>
<!--
  Where the time of HTTP requests goes, for Elastic APM agents and OpenTelemetry SDKs alike.
  Tables: web_request, and web_query with a row for each database statement.
  Of two attribute names in a pair, the second is OpenTelemetry's older one.
-->
<APMLogAnalyzer when='span.kind == SPAN_KIND_SERVER
    and (span.attributes["http.request.method"] != nil or span.attributes["http.method"] != nil)'>

  <!-- Dimensions: an application property (262144 + 256) and two values of the root (256). -->
  <APMLogAnalyzerEntry name="service" parent="service.name" flags="262400"
    type="3" columndatatype="3" columnlength="100" tablename="request" tabletype="1"/>
  <APMLogAnalyzerEntry name="method" from="root" flags="256"
    value='Coalesce([span.attributes["http.request.method"], span.attributes["http.method"]])'
    type="3" columndatatype="3" columnlength="10" tablename="request" tabletype="1"/>
  <APMLogAnalyzerEntry name="status" from="root" flags="256"
    value='Coalesce([span.attributes["http.response.status_code"], span.attributes["http.status_code"]])'
    type="1" columndatatype="1" tablename="request" tabletype="1"/>

  <!-- The path, and its first segment by a regular expression (131072). -->
  <APMLogAnalyzerEntry name="path" from="root"
    value='Coalesce([span.attributes["url.path"], span.attributes["http.target"]])'
    type="3" columndatatype="3" columnlength="500" tablename="request" tabletype="1"/>
  <APMLogAnalyzerEntry name="area" parent="path" calculation="^/([^/?]+)" paramid="1" flags="131072"
    type="3" columndatatype="3" columnlength="100" tablename="request" tabletype="1"/>

  <!-- The duration in classes, as a dimension (65536 + 256). 100000 is 10 ms. -->
  <APMLogAnalyzerEntry name="speed" parent="duration" calculation="100000;1000000;10000000" flags="65792"
    format="enum:1:up to 10 ms;2:up to 100 ms;3:up to 1 s;4:over 1 s"
    type="1" columndatatype="1" tablename="request" tabletype="1"/>

  <!-- The number of statements: count, measure, maximum (48 + 512 + 4096). -->
  <APMLogAnalyzerEntry name="queries" flags="4656"
    when='span.attributes["db.query.text"] != nil or span.attributes["db.statement"] != nil'
    type="1" columndatatype="1" tablename="request" tabletype="1"/>

  <!-- Their time: end of block, add, measure, nullable, maximum (8 + 64 + 512 + 1024 + 4096). -->
  <APMLogAnalyzerEntry block="query" type="0" flags="4"
    when='span.attributes["db.query.text"] != nil or span.attributes["db.statement"] != nil'/>
  <APMLogAnalyzerEntry block="query" name="query_time" flags="5704"
    when='span.attributes["db.query.text"] != nil or span.attributes["db.statement"] != nil'
    type="4" columndatatype="4" tablename="request" tabletype="1"/>

  <!-- The time in calls to other services, with the same flags. -->
  <APMLogAnalyzerEntry block="call" type="0" flags="4"
    when='span.kind == SPAN_KIND_CLIENT and span.attributes["db.system.name"] == nil and span.attributes["db.system"] == nil'/>
  <APMLogAnalyzerEntry block="call" name="call_time" flags="5704"
    when='span.kind == SPAN_KIND_CLIENT and span.attributes["db.system.name"] == nil and span.attributes["db.system"] == nil'
    type="4" columndatatype="4" tablename="request" tabletype="1"/>

  <!-- A block between two spans: from the request's start to the end of its first statement. -->
  <APMLogAnalyzerEntry block="first result" type="0" flags="4" from="root"/>
  <APMLogAnalyzerEntry block="first result" name="first_result" flags="8"
    when='span.attributes["db.query.text"] != nil or span.attributes["db.statement"] != nil'
    type="4" columndatatype="4" tablename="request" tabletype="1"/>

  <!-- Every statement (16) and its block (8 + 16). A compressed span is one row, from its first call to its last. -->
  <APMLogAnalyzerEntry name="statement" flags="16"
    value='Coalesce([span.attributes["db.query.text"], span.attributes["db.statement"]])'
    type="3" columndatatype="3" columnlength="4000" tablename="query" tabletype="2"/>
  <APMLogAnalyzerEntry block="query" name="elapsed" flags="24"
    when='span.attributes["db.query.text"] != nil or span.attributes["db.statement"] != nil'
    type="4" columndatatype="4" tablename="query" tabletype="2"/>
</APMLogAnalyzer>
