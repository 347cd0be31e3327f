<Modules>
  <Module name="Web" color="#4c7fd6">
    <Follower name="Checkout"/>
    <Follower name="Templates"/>
    <Event id="1" displayname="{customer} on a {device}, from {client}" format="customer;device{enum:1:desktop;2:phone;3:tablet};client{ip};url"/>
    <Event id="2" displayname="Load session of {customer}"/>
  </Module>
  <Module name="Checkout" color="#d9822b">
    <Follower name="Templates"/>
    <Event id="1" displayname="Order by {payment}" format="payment{enum:1:card;2:wallet;3:invoice};product"/>
    <Event id="2" displayname="Sold for {cents} cents"/>
  </Module>
  <Module name="Templates" color="#c8609b">
    <Event id="1" displayname="Render {template}"/>
  </Module>
  <Module name="Products" color="#c9a227">
    <Follower name="Database"/>
    <Event id="1" displayname="List {category}" format="category{enum:1:tea;2:coffee;3:cocoa}"/>
    <Event id="2" displayname="Search for “{text}”"/>
  </Module>
  <Module name="Database" color="#5aa651">
    <Event id="1" displayname="Read {table}"/>
    <Event id="2" displayname="Write {table}"/>
  </Module>
  <Module name="Risk" color="#8a9a3b">
    <Follower name="Bank"/>
    <Event id="1" displayname="Check {cents} cents"/>
  </Module>
  <Module name="Bank" color="#a9744f">
    <Event id="1" displayname="Authorize by {payment}" format="payment{enum:1:card;2:wallet;3:invoice}"/>
  </Module>
</Modules>
