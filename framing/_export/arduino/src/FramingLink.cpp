/* Moves bytes between the port and the C endpoint, and starts one connection after another. */
#include "FramingLink.h"

#include "framing_arduino.h"

#if FRAMING_INPUT_BYTES < 1 || FRAMING_INPUT_BYTES > 255
#error "FRAMING_INPUT_BYTES must be from 1 to 255"
#endif

namespace {

/* Bytes cross in pieces, because each call of the endpoint also runs its timers. */
const uint8_t PIECE_BYTES = 16;
/* A poll moves only so many, so that a flood cannot starve the sketch or the answers. */
const uint8_t PIECES_PER_POLL = 16;
/* A busy sketch runs for so many times the length of a poll before it is made to poll again. */
const uint8_t SKETCH_SHARE = 2;
/* How long a new connection stays hidden from a sketch that is expected to ask about it. */
const uint32_t UNANNOUNCED_MS = 1000;
/* How long the next connection waits for a sketch to read what the last one left. */
const uint32_t UNREAD_MS = 30000;

/* What a full port holds, where one call can outlast it, and the least that such a call takes. */
#if defined(__AVR__) && defined(SERIAL_RX_BUFFER_SIZE) && !defined(FRAMING_AUTO)
const int PORT_BYTES = SERIAL_RX_BUFFER_SIZE - 1;
#else
const int PORT_BYTES = 0;
#endif
const uint8_t LONG_CALL_MS = 2;

}  // namespace

/* Connections */

bool FramingLink::begin(uint32_t baudrate)
{
    framing_options options = {};
    options.baudrate = baudrate;
    return begin(options);
}

bool FramingLink::begin(const framing_options &options)
{
    options_ = options;
    begun_ = start();
    lastError_ = framing_error(&link_);
    return begun_;
}

bool FramingLink::start()
{
    announced_ = shown_ = endTold_ = endOwed_ = false;
    since_ = millis();
    inputStart_ = inputEnd_ = 0;
    options_.identity = framing_fresh_identity(options_.identity);
    return framing_init(&link_, &options_, millis());
}

/* Shows the sketch a new connection, or starts the next one, when it is time. */
void FramingLink::followConnection()
{
    if (framing_peer_has_left(&link_))
        framing_close(&link_, true);
    framing_link_state state = framing_state(&link_);
    uint32_t now = millis(), lastWords;
    if (!shown_ && state != FRAMING_CONNECTING) {
        shown_ = !sketchAsks_ || now - since_ > UNANNOUNCED_MS;
        endOwed_ = false;
    }
    bool ended = state == FRAMING_CLOSED || state == FRAMING_FAILED;
    if (ended && !framing_deadline(&link_, &lastWords)) {
        lastError_ = framing_error(&link_);
        fillInput(); /* A repair that ended while sending may have added some. */
        if (!hasInput() || !sketchReads_ || now - since_ > UNREAD_MS) {
            bool untold = hasReadAll() && !endTold_;
            start();
            endOwed_ = untold;
        }
    } else if (shown_ || state == FRAMING_CONNECTING) {
        since_ = now;
    }
}

bool FramingLink::hasPeer() const
{
    return framing_state(&link_) == FRAMING_OPEN && !framing_peer_has_left(&link_);
}

bool FramingLink::hasReadAll() const
{
    return shown_ && !hasInput() && framing_at_eof(&link_);
}

bool FramingLink::connected()
{
    pollInPassing();
    return takesWrites();
}

bool FramingLink::justConnected()
{
    sketchAsks_ = true;
    pollInPassing();
    /* A brief peer may have come and gone already, and left data to read. */
    if (announced_ || !(hasPeer() || hasInput()))
        return false;
    announced_ = shown_ = true;
    endOwed_ = false;
    return true;
}

bool FramingLink::atEnd()
{
    available();
    if (endOwed_) {
        endOwed_ = false;
        return true;
    }
    return endTold_ = hasReadAll();
}

void FramingLink::close()
{
    if (takesWrites())
        framing_close(&link_, true);
}

/* The line */

void FramingLink::poll()
{
    if (!begun_)
        return;
    uint32_t began = millis();
    /* Input goes first. Output that waits is only late, but input that waits is lost. */
    uint8_t pieces = PIECES_PER_POLL;
    do
        receive();
    while (transmit() && --pieces);
    followConnection();
    lastPoll_ = lastReceive_ = millis();
    pause_ = SKETCH_SHARE * (lastPoll_ - began);
}

/* The poll of a sketch that has something to do. If the line is faster than the processor, sending
 * at every chance would leave the sketch no time, and so fill the line with nearly empty frames. */
void FramingLink::pollInPassing()
{
    uint16_t now = millis();
    if (!begun_ || now == lastReceive_)
        return;
    if (static_cast<uint16_t>(now - lastPoll_) > pause_) {
        poll();
    } else {
        receive();
        lastReceive_ = millis();
    }
}

void FramingLink::delay(uint32_t milliseconds)
{
    uint32_t since = millis();
    do {
        poll();
        yield();
    } while (millis() - since < milliseconds);
}

void FramingLink::receive()
{
    for (uint8_t pieces = PIECES_PER_POLL; pieces && receivePiece(); pieces--)
        continue;
    fillInput();
}

/* Takes one piece, and returns whether there may be more.
 *
 * With a fixed profile, a repair can outlast the port's buffer and so cut the next frame short. The
 * attempt to repair that one would cut the one after it, and so on for ever. To break the chain,
 * the endpoint is told where the bytes were lost. */
bool FramingLink::receivePiece()
{
    uint8_t piece[PIECE_BYTES], size = 0;
    uint8_t wanted = untilGap_ && untilGap_ < PIECE_BYTES ? untilGap_ : PIECE_BYTES;
    for (int byte; size < wanted && (byte = port_.read()) >= 0; size++)
        piece[size] = static_cast<uint8_t>(byte);
    if (!size)
        return false;
    uint32_t began = millis();
    framing_receive(&link_, piece, size, began);
    if (untilGap_) {
        untilGap_ -= size;
        if (!untilGap_)
            framing_note_gap(&link_);
    } else if (PORT_BYTES && millis() - began > LONG_CALL_MS && port_.available() == PORT_BYTES) {
        untilGap_ = PORT_BYTES;
    }
    return size == wanted;
}

/* Sends one piece, and returns whether there may be more. */
bool FramingLink::transmit()
{
    uint8_t piece[PIECE_BYTES];
    /* Some ports, such as SoftwareSerial, always say that they have no room, and block. */
    int room = port_.availableForWrite();
    portTellsRoom_ |= room > 0;
    if (!portTellsRoom_ || room > PIECE_BYTES)
        room = PIECE_BYTES;
    size_t size = framing_transmit(&link_, piece, room > 0 ? room : 0, millis());
    if (size)
        port_.write(piece, size);
    return size == PIECE_BYTES;
}

/* Reading */

void FramingLink::fillInput()
{
    uint8_t held = inputEnd_ - inputStart_;
    if (inputStart_)
        memmove(input_, input_ + inputStart_, held);
    inputStart_ = 0;
    inputEnd_ = held + framing_read(&link_, input_ + held, sizeof input_ - held);
}

int FramingLink::available()
{
    sketchReads_ = true;
    if (begun_ && !hasInput())
        fillInput();
    if (hasInput())
        pollInPassing();
    else
        poll();
    return shown_ ? inputEnd_ - inputStart_ : 0;
}

int FramingLink::peek()
{
    return (shown_ && hasInput()) || available() ? input_[inputStart_] : -1;
}

int FramingLink::read()
{
    int byte = peek();
    if (byte >= 0) {
        inputStart_++;
        since_ = millis();
    }
    return byte;
}

/* Writing */

int FramingLink::availableForWrite()
{
    const size_t MOST = 0x7FFF;
    size_t room = connected() ? framing_writable(&link_) : 0;
    return static_cast<int>(room < MOST ? room : MOST);
}

size_t FramingLink::write(const uint8_t *data, size_t size)
{
    size_t taken = 0;
    /* A poll that ends a connection never opens the next, so one write cannot reach two peers. */
    while (takesWrites()) {
        taken += framing_write(&link_, data + taken, size - taken);
        if (taken == size)
            break;
        poll();
        yield();
    }
    if (taken < size)
        setWriteError();
    pollInPassing();
    return taken;
}

void FramingLink::flush()
{
    while (framing_awaits_delivery(&link_)) {
        poll();
        yield();
    }
}
