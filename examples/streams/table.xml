<table xmlns:xtl="urn:xtl">
  <xtl:for-each select="/table/row">
    <row>
      <id><xtl:text select="id"/></id>
      <firstname><xtl:text select="firstname"/></firstname>
      <lastname><xtl:text select="lastname"/></lastname>
      <street><xtl:text select="street"/></street>
      <city><xtl:text select="city"/></city>
      <state><xtl:text select="state"/></state>
      <zip><xtl:text select="zip"/></zip>
    </row>
  </xtl:for-each>
</table>
