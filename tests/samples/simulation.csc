<?xml version="1.0" encoding="UTF-8"?>
<simconf><simulation>
<radiomedium>UDGM<transmitting_range>50.0</transmitting_range><success_ratio_rx>0.9</success_ratio_rx></radiomedium>
<mote><interface_config><x>0</x><y>0</y></interface_config><interface_config><id>1</id></interface_config></mote>
<motetype><mote><interface_config><pos x="20" y="5"/></interface_config><interface_config><id>2</id></interface_config></mote></motetype>
</simulation></simconf>
