<?xml version="1.0" encoding="ISO-8859-1"?>
<pnml>
  <net id="Machine" type="P/T net">
    <token id="Default" enabled="true" red="0" green="0" blue="0"/>
    <place id="Up">
      <graphics><position x="60" y="60"/></graphics>
      <name><value>Up</value></name>
      <initialMarking><value>Default,1</value></initialMarking>
      <capacity><value>0</value></capacity>
    </place>
    <place id="Down">
      <graphics><position x="300" y="60"/></graphics>
      <name><value>Down</value></name>
      <initialMarking><value>Default,0</value></initialMarking>
    </place>
    <transition id="fail">
      <graphics><position x="180" y="0"/></graphics>
      <name><value>fail</value></name>
      <rate><value>0.5</value></rate>
      <timed><value>true</value></timed>
    </transition>
    <transition id="repair">
      <graphics><position x="180" y="120"/></graphics>
      <name><value>repair</value></name>
      <rate><value>2</value></rate>
      <timed><value>true</value></timed>
    </transition>
    <arc id="a" source="Up" target="fail"><inscription><value>Default,1</value></inscription><type value="normal"/></arc>
    <arc id="b" source="fail" target="Down"><inscription><value>Default,1</value></inscription><type value="normal"/></arc>
    <arc id="c" source="Down" target="repair"><inscription><value>Default,1</value></inscription><type value="normal"/></arc>
    <arc id="d" source="repair" target="Up"><inscription><value>Default,1</value></inscription><type value="normal"/></arc>
  </net>
</pnml>
