// Replays a list of frames on ns-3's 802.11b, in ad hoc mode at 1 Mbit/s. It runs no tracker.
// Input, on standard input: the duration, the range and the count of stations, then x y for each,
// then t src dst bytes for each frame. A dst of -1 is a broadcast.

#include <ns3/core-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/wifi-module.h>

#include <iostream>

using namespace ns3;

static long received = 0;

static bool Receive(Ptr<NetDevice>, Ptr<const Packet>, uint16_t, const Address &) {
  received++;
  return true;
}

static void Send(Ptr<NetDevice> device, Address to, uint32_t bytes) {
  device->Send(Create<Packet>(bytes), to, 0x88b5);
}

int main() {
  double duration_s, range_m;
  uint32_t count;
  std::cin >> duration_s >> range_m >> count;
  NodeContainer nodes(count);
  for (uint32_t i = 0; i < count; i++) {
    double x, y;
    std::cin >> x >> y;
    auto place = CreateObject<ConstantPositionMobilityModel>();
    place->SetPosition(Vector(x, y, 0));
    nodes.Get(i)->AggregateObject(place);
  }

  YansWifiChannelHelper channel;
  channel.SetPropagationDelay("ns3::ConstantSpeedPropagationDelayModel");
  channel.AddPropagationLoss("ns3::RangePropagationLossModel", "MaxRange", DoubleValue(range_m));
  YansWifiPhyHelper phy;
  phy.SetChannel(channel.Create());
  WifiMacHelper mac;
  mac.SetType("ns3::AdhocWifiMac");
  WifiHelper wifi;
  wifi.SetStandard(WIFI_STANDARD_80211b);
  StringValue rate("DsssRate1Mbps");
  wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager", "DataMode", rate, "ControlMode", rate);
  NetDeviceContainer devices = wifi.Install(phy, mac, nodes);
  for (uint32_t i = 0; i < count; i++) devices.Get(i)->SetReceiveCallback(MakeCallback(&Receive));

  double t_s;
  int src, dst;
  uint32_t bytes;
  while (std::cin >> t_s >> src >> dst >> bytes) {
    Ptr<NetDevice> device = devices.Get(src);
    Address to = dst < 0 ? device->GetBroadcast() : devices.Get(dst)->GetAddress();
    Simulator::ScheduleWithContext(src, Seconds(t_s), &Send, device, to, bytes);
  }
  Simulator::Stop(Seconds(duration_s));
  Simulator::Run();
  std::cout << received << std::endl;
  Simulator::Destroy();
}
