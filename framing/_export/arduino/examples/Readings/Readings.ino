// Sends a table of readings, with a heading for each computer that connects. On the computer:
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
  if (uplink.justConnected())
    uplink.println(F("milliseconds,reading"));

  uplink.print(millis());
  uplink.print(',');
  uplink.println(analogRead(A0));

  uplink.delay(100);  // Unlike delay(), this keeps the link working.
}
