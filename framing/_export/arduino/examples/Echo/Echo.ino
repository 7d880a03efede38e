// Sends back whatever it is sent. On the computer:
//
//     framing bridge /dev/ttyACM0 --baud 57600 --profile @PROFILE@ --settle 2

#include <FramingLink.h>

const long BAUDRATE = 57600;

FramingLink uplink(Serial);

void setup() {
  Serial.begin(BAUDRATE);
  uplink.begin(BAUDRATE);
}

void loop() {
  while (uplink.available())
    uplink.write(uplink.read());
  if (uplink.atEnd())
    uplink.close();
}
