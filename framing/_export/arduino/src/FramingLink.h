/* A reliable Stream over any other Stream, such as a serial port on a noisy line.
 *
 *     FramingLink uplink(Serial);
 *     void setup() { Serial.begin(57600); uplink.begin(57600); }
 *     void loop()  { uplink.println(analogRead(A0)); uplink.delay(100); }
 *
 * The link has no interrupt of its own: it works only during its calls. When a connection ends,
 * it waits for the next by itself. Nothing that was written for one is carried into another.
 */
#ifndef FRAMING_LINK_H
#define FRAMING_LINK_H

#include <Arduino.h>

#include "framing.h"

class FramingLink : public Stream {
public:
    explicit FramingLink(Stream &port) : port_(port) {}

    /* Call it after the port's own begin. False if an option is out of range. An `identity` other
     * than 0 is mixed into those that the link makes: give one if you have a better source. */
    bool begin(uint32_t baudrate);
    bool begin(const framing_options &options);

    /* Serves the line. Reading, writing and asking about the connection do that too. */
    void poll();
    /* Arduino's delay, but it serves the line meanwhile. */
    void delay(uint32_t milliseconds);

    /* Whether there is a peer to write to. */
    bool connected();
    explicit operator bool() { return connected(); }
    /* True once for each new connection. If a sketch uses this, it reads and writes nothing on a
     * connection before it is told, unless it lets a second pass without asking. */
    bool justConnected();
    /* Whether the peer has ended its stream, and all of it was read. It may still be listening.
     * If it has gone before the sketch asks, this is true once, unless the next has connected. */
    bool atEnd();
    /* Ends this direction. The connection is over when the peer has ended the other. */
    void close();

    /* Why the last connection, or attempt at one, ended. */
    framing_link_error lastError() const { return static_cast<framing_link_error>(lastError_); }
    /* The counts of the present connection. */
    const framing_stats &stats() const { return link_.stats; }

    /* Counts up to FRAMING_INPUT_BYTES. */
    int available() override;
    int read() override;
    int peek() override;

    /* Waits for room, as a serial port does. With no peer it takes nothing, and sets the error that
     * getWriteError returns. To never wait, write no more than availableForWrite. */
    size_t write(const uint8_t *data, size_t size) override;
    size_t write(uint8_t byte) override { return write(&byte, 1); }
    using Print::write;
    int availableForWrite();
    /* Waits until the peer has acknowledged all that was written, or the connection ends. */
    void flush();

private:
    FramingLink(const FramingLink &) = delete;

    bool start();
    void followConnection();
    void receive();
    bool receivePiece();
    bool transmit();
    void pollInPassing();
    void fillInput();
    bool hasPeer() const;
    bool hasReadAll() const;
    bool takesWrites() const { return shown_ && hasPeer(); }
    bool hasInput() const { return inputStart_ != inputEnd_; }

    Stream &port_;
    bool begun_ = false;
    bool announced_ = false;     /* justConnected has told of this connection. */
    bool shown_ = false;         /* The sketch may read and write on it. */
    bool endTold_ = false;       /* atEnd has told of its end. */
    bool endOwed_ = false;       /* The last connection had an end that atEnd has yet to tell of. */
    bool sketchAsks_ = false;    /* It has called justConnected at some time. */
    bool sketchReads_ = false;   /* It has asked for input at some time. */
    bool portTellsRoom_ = false; /* Its availableForWrite works. */
    uint8_t lastError_ = FRAMING_NO_ERROR;
    uint8_t inputStart_ = 0, inputEnd_ = 0;
    uint16_t untilGap_ = 0; /* The bytes that the port held when it overflowed, and still holds. */
    uint16_t lastPoll_ = 0, lastReceive_ = 0, pause_ = 0; /* In the low half of millis. */
    uint32_t since_ = 0; /* When the link began to wait for the sketch to ask, or to read. */
    framing_options options_ = {};
    uint8_t input_[FRAMING_INPUT_BYTES];
    framing_link link_ = {};
};

#endif
