<Package packageid="shopcfg" name="Shop" description="Colours and display names for the demo's shop" version="1"/>
