/* The calls that read and write. The buffers are the wire format's. Which calls each phase allows,
 * and which of them fail the link, is decided here. */
#include "framing_exchange.h"

/* Whether the program's stream is still open. After the peer has left it is, and a write fails. */
static bool accepts_writes(const framing_link *link)
{
    return is_in(link, CONNECTING) || is_in(link, OPEN) || awaits_close(link);
}

/* Returns false, with the link failed, if nobody is left to read the data. */
static bool queue(framing_link *link, const void *data, size_t size, bool ends_message)
{
    if (!is_active(link)) {
        framing_end(link, ON_FAIL, FRAMING_NOT_DELIVERED);
        return false;
    }
    framing_sender_write(link, data, size, ends_message);
    return true;
}

size_t framing_writable(const framing_link *link)
{
    return accepts_writes(link) ? framing_sender_room(link) : 0;
}

size_t framing_write(framing_link *link, const void *data, size_t size)
{
    size_t room = framing_writable(link);
    if (size > room)
        size = room;
    return size && queue(link, data, size, false) ? size : 0;
}

framing_result framing_write_message(framing_link *link, const void *data, size_t size)
{
    if (!accepts_writes(link) || size > FRAMING_SEND_BUFFER_BYTES)
        return FRAMING_NEVER;
    size_t room = framing_writable(link);
    if (!room || size > room)
        return FRAMING_NOT_YET;
    return queue(link, data, size, true) ? FRAMING_DONE : FRAMING_NEVER;
}

size_t framing_read(framing_link *link, void *data, size_t room)
{
    size_t size = 0;
    while (framing_receiver_read(link, data, room, &size) == MESSAGE_READ)
        continue;
    if (size)
        wait_for_reader(link);
    return size;
}

framing_result framing_read_message(framing_link *link, void *data, size_t room, size_t *size)
{
    framing_link_error error = framing_error(link);
    if (error == FRAMING_BAD_MESSAGE || framing_receiver_is_discarding(link))
        return FRAMING_NEVER;
    framing_reading reading = framing_receiver_read(link, data, room, &link->message_size);
    if (reading == MESSAGE_READ) {
        *size = link->message_size;
        link->message_size = 0;
        wait_for_reader(link);
        return FRAMING_DONE;
    }
    if (reading == ALL_READ && !framing_receiver_is_complete(link))
        return error ? FRAMING_NEVER : FRAMING_NOT_YET;
    /* The message is too long, or the end of the stream has cut it short. */
    if (reading == OUT_OF_ROOM || link->message_size)
        framing_end(link, ON_FAIL, FRAMING_BAD_MESSAGE);
    return FRAMING_NEVER;
}
