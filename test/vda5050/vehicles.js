// Starts virtual VDA 5050 2.0 vehicles of the make "virtual":
//   node vehicles.js [--url URL] [--speed X] SERIAL,X,Y[,CHARGE]...
const { parseArgs } = require("node:util");
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    url: { type: "string", default: "mqtt://127.0.0.1:1883" },
    speed: { type: "string", default: "1" },
  },
});

const started = positionals.map((vehicle) => {
  const [serialNumber, x, y, charge = "100"] = vehicle.split(",");
  return new AgvController(
    { manufacturer: "virtual", serialNumber },
    {
      interfaceName: "uagv",
      vdaVersion: "2.0.0",
      transport: { brokerUrl: values.url, reconnectPeriod: 300 },
    },
    { agvAdapterType: VirtualAgvAdapter },
    {
      initialPosition: { mapId: "map", x: Number(x), y: Number(y), theta: 0, lastNodeId: "" },
      initialBatteryCharge: Number(charge),
      fullBatteryChargeTime: 0.1,
      vehicleSpeed: 10,
      timeLapse: Number(values.speed),
      tickRate: 50,
    },
  ).start();
});

Promise.all(started).then(() => console.log("ready"));
