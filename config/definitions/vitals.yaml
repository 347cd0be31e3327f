# Web vitals from Elastic's RUM agent, for the viewer's page of that name. The file must be named vitals.yaml.
# The agent reports INP when a page is left, and the others when it has loaded.
when: span.attributes["elastic.type"] == "page-load" or span.attributes["elastic.type"] == "page-exit"

dimensions: [service_name, environment]

columns:
  - name: path
    from: root
    when: span.attributes["elastic.context.page.url"] != nil
    value: ExtractPatterns(span.attributes["elastic.context.page.url"], "^[^/]*//[^/]*(?P<path>/[^?#]*)")["path"]
    length: 500
  - name: page # the path up to its first part with a digit, so that /products/17 and /products/18 are one page
    parent: path
    pattern: '^/(?:[^/0-9]+/)*(?:[^/0-9]+$)?'
    dimension: true
  - name: browser
    from: root
    when: span.attributes["user_agent.original"] != nil
    value: UserAgent(span.attributes["user_agent.original"])["user_agent.name"]
    dimension: true

  - name: lcp_ms
    from: root
    value: span.attributes["elastic.marks"]["agent"]["largestContentfulPaint"]
    type: double
    measure: &vital [count, min, max, percentiles]
  - name: inp_ms
    from: root
    value: span.attributes["labels.inp_value"]
    type: double
    measure: *vital
  - name: cls
    from: root
    value: span.attributes["elastic.experience.cls"]
    type: double
    measure: *vital
  - name: fcp_ms
    from: root
    value: span.attributes["elastic.marks"]["agent"]["firstContentfulPaint"]
    type: double
    measure: *vital
  - name: ttfb_ms
    from: root
    value: span.attributes["elastic.marks"]["agent"]["timeToFirstByte"]
    type: double
    measure: *vital
