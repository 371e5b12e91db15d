<?xml version="1.0" encoding="UTF-8"?>
<EtherCATInfo Version="1.6">
  <InfoReference>parts\MODULES.xml</InfoReference>
  <Vendor><Id>#x00E5CA70</Id><Name>Example</Name></Vendor>
  <Descriptions>
    <Groups><Group><Type>Bench</Type><Name>Bench devices</Name></Group></Groups>
    <Devices>
      <Device Physics="YY">
        <Type ProductCode="#x100" RevisionNo="1">Heater</Type>
        <Name LcId="1031">Heizung</Name>
        <Name LcId="1033">Heater, 200 °C</Name>
        <Info><IdentificationReg134>true</IdentificationReg134></Info>
        <GroupType>Bench</GroupType>
        <Profile><ProfileNo>5001</ProfileNo><AddInfo>300</AddInfo></Profile>
        <Profile><DictionaryFile>Parts\heater.xml</DictionaryFile></Profile>
        <Fmmu>Outputs</Fmmu>
        <Fmmu>Inputs</Fmmu>
        <Sm DefaultSize="128" StartAddress="#x1000" ControlByte="#x26" Enable="1">MBoxOut</Sm>
        <Sm DefaultSize="128" StartAddress="#x1080" ControlByte="#x22" Enable="1">MBoxIn</Sm>
        <Sm StartAddress="#x1100" ControlByte="#x64" Enable="1">Outputs</Sm>
        <Sm StartAddress="#x1400" ControlByte="#x20" Enable="1">Inputs</Sm>
        <RxPdo Fixed="1" Sm="2">
          <Index>#x1600</Index><Name>Setpoint</Name><Exclude>#x1601</Exclude>
          <Entry><Index>#x7000</Index><SubIndex>1</SubIndex><BitLen>16</BitLen><Name>Target</Name><DataType>INT</DataType></Entry>
        </RxPdo>
        <RxPdo Fixed="1">
          <Index>#x1601</Index><Name>Power</Name>
          <Entry><Index>#x7000</Index><SubIndex>2</SubIndex><BitLen>8</BitLen><Name>Duty</Name><DataType>USINT</DataType></Entry>
        </RxPdo>
        <TxPdo Fixed="1" Mandatory="1" Sm="3">
          <Index>#x1A00</Index><Name>Measured</Name>
          <Entry><Index>#x6000</Index><SubIndex>0</SubIndex><BitLen>32</BitLen><Name>Temperature</Name><DataType>REAL</DataType></Entry>
        </TxPdo>
        <Mailbox DataLinkLayer="true">
          <CoE SdoInfo="1" PdoAssign="1" CompleteAccess="1">
            <InitCmd><Transition>PS</Transition><Index>#x8000</Index><SubIndex>3</SubIndex><Data>01</Data></InitCmd>
          </CoE>
          <FoE/>
        </Mailbox>
        <Dc>
          <OpMode>
            <Name>Sync</Name><AssignActivate>#x0300</AssignActivate>
            <CycleTimeSync0 Factor="1">0</CycleTimeSync0><ShiftTimeSync0>-500</ShiftTimeSync0>
          </OpMode>
        </Dc>
        <Eeprom>
          <ByteSize>2048</ByteSize><ConfigData>050C00CC</ConfigData><BootStrap>0010000100110001</BootStrap>
          <Category><CatNo>#x800</CatNo><DataString>cal</DataString></Category>
        </Eeprom>
      </Device>
      <Device Physics="KK">
        <Type ProductCode="#x200" RevisionNo="#x00110000">Relay</Type>
        <Name>Relay, two channels</Name>
        <GroupType>Bench</GroupType>
        <Sm StartAddress="#x0F00" ControlByte="#x44" Enable="1">Outputs</Sm>
        <RxPdo Sm="0"><Index>#x1600</Index><Name>Coils</Name><Entry><Index>#x7000</Index><BitLen>2</BitLen></Entry></RxPdo>
        <Eeprom><ByteSize>2048</ByteSize><ConfigData>0401</ConfigData></Eeprom>
      </Device>
      <Device Physics="KK">
        <Type ProductCode="#x200" RevisionNo="#x00100000">Relay</Type>
        <Name>Relay, one channel</Name>
        <GroupType>Bench</GroupType>
        <Sm StartAddress="#x0F00" ControlByte="#x44" Enable="1">Outputs</Sm>
        <RxPdo Sm="0"><Index>#x1600</Index><Name>Coils</Name><Entry><Index>#x7000</Index><BitLen>1</BitLen></Entry></RxPdo>
        <Eeprom><ByteSize>2048</ByteSize><ConfigData>0401</ConfigData></Eeprom>
      </Device>
      <Device Physics="YY">
        <Type ProductCode="#x300" RevisionNo="1">Rack</Type>
        <Name>Rack for cards</Name>
        <GroupType>Bench</GroupType>
        <Sm DefaultSize="128" StartAddress="#x1000" ControlByte="#x26" Enable="1">MBoxOut</Sm>
        <Sm DefaultSize="128" StartAddress="#x1080" ControlByte="#x22" Enable="1">MBoxIn</Sm>
        <Sm StartAddress="#x1100" ControlByte="#x64" Enable="1">Outputs</Sm>
        <Sm StartAddress="#x1400" ControlByte="#x20" Enable="1">Inputs</Sm>
        <Mailbox><CoE PdoAssign="1"/></Mailbox>
        <Slots SlotIndexIncrement="#x10" SlotPdoIncrement="1" SlotGroupIndexIncrement="#x800" SlotGroupPdoIncrement="#x80">
          <Slot MinInstances="1" MaxInstances="3">
            <Name>Cards</Name>
            <ModuleIdent Default="1">#x11</ModuleIdent>
            <ModuleClass><Class>Analog</Class></ModuleClass>
          </Slot>
          <Slot MinInstances="0" MaxInstances="1" SlotGroup="1"><Name>Option</Name><ModuleIdent>#x33</ModuleIdent></Slot>
          <ModulePdoGroup/>
          <ModulePdoGroup Alignment="2" TxPdo="#x1B01"/>
        </Slots>
        <Eeprom><ByteSize>2048</ByteSize><ConfigData>050C</ConfigData></Eeprom>
      </Device>
    </Devices>
  </Descriptions>
</EtherCATInfo>
