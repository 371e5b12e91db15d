<EtherCATModule>
  <Modules>
    <Module>
      <Type ModuleIdent="#x11" ModulePdoGroup="1">DI2</Type>
      <Name>Two digital inputs</Name>
      <TxPdo Fixed="1" Sm="3">
        <Index DependOnSlot="1">#x1A00</Index><Name>Inputs</Name>
        <Entry><Index DependOnSlot="1">#x6000</Index><SubIndex>1</SubIndex><BitLen>2</BitLen><Name>Bits</Name></Entry>
      </TxPdo>
    </Module>
    <Module>
      <Type ModuleIdent="#x22" ModuleClass="Analog" ModulePdoGroup="2">AI1</Type>
      <Name>One analog input</Name>
      <TxPdo Fixed="1" Sm="3">
        <Index DependOnSlot="1">#x1A00</Index><Name>Input</Name>
        <Entry><Index DependOnSlot="1">#x6000</Index><SubIndex>1</SubIndex><BitLen>16</BitLen><Name>Value</Name></Entry>
      </TxPdo>
      <Mailbox>
        <CoE><InitCmd><Transition>PS</Transition><Index DependOnSlot="1">#x8000</Index><SubIndex>1</SubIndex><Data>0200</Data></InitCmd></CoE>
      </Mailbox>
    </Module>
    <Module>
      <Type ModuleIdent="#x33" ModulePdoGroup="2">Counter</Type>
      <Name>Counter</Name>
      <TxPdo Fixed="1" Sm="3">
        <Index DependOnSlot="1" DependOnSlotGroup="1">#x1A00</Index><Name>Count</Name>
        <Entry><Index DependOnSlot="1" DependOnSlotGroup="1">#x6000</Index><SubIndex>1</SubIndex><BitLen>32</BitLen><Name>Count</Name></Entry>
      </TxPdo>
    </Module>
  </Modules>
</EtherCATModule>
