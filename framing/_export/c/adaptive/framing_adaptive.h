/* What the files of wire format 2 share. A file calls only those below it in this list.
 *
 *   framing_exchange.c      what a frame that arrives means, and which frame goes next
 *   framing_callers.h       tells a restarted peer from a third station
 *   framing_acks.h          what the peer has yet to be told, and the status that tells it
 *   framing_polls.h         when to ask the peer for a status, and timing its answer
 *   framing_turns.h         who may speak on a half-duplex line
 *   framing_sender.c        the outgoing window, and what in it has failed
 *   framing_receiver.c      the incoming window
 *   framing_shapes.c        how long and how strong a frame should be
 *   framing_sealer.c        works out a frame's hash and checks as it is handed out
 *   framing_scanner.c       finds frames in what arrives
 *   framing_greetings.c     finds hellos there, and corrects them
 *   framing_repair.c        repairs a damaged frame, a few steps at a time
 *   framing_wire.c          the layout of a frame
 *   framing_prefix.c        the prefix that names a frame's shape, and its hash
 *   framing_reed_solomon.c  the checks, and their decoder
 *   framing_hash.c          the hashes of a body, and the bursts that they locate
 *
 * The headers hold code that only the exchange calls. Inline, it takes less flash.
 */
#ifndef FRAMING_ADAPTIVE_H
#define FRAMING_ADAPTIVE_H

#include "framing_exchange.h"

/* A frame */
#define PREFIX_BYTES 5
#define PAYLOAD_START 12
#define PAIR_BYTES 5 /* Of `offset` and `ack`, which end the header. */
#define LEAST_BODY_BYTES 18
#define NUMBER_MASK 0x3FFu
#define OFFSET_MASK UINT32_C(0xFFFFF)
enum { DATA, MESSAGE_END, FINAL, STATUS, TOP_UP, KIND = 7 };
enum { TURN = 0x08, POLL = 0x10, RESERVED = 0x20 };

/* A status: where its fields start in the payload, and its flags. */
enum {
    STATUS_HEARD = 2,
    STATUS_EXAMINED = 5,
    STATUS_WRONG = 8,
    STATUS_FAILED = 10,
    STATUS_SLIPS = 11,
    STATUS_COUNT = 16,
    STATUS_ENTRIES = 17
};
enum { GONE = 0x80, TRUNCATED = 0x40 };
/* An entry for a damaged frame. */
enum { ENTRY_SYNDROMES = 2, ENTRY_SLIP = 3, ENTRY_BYTES = 4 };
#define FIRST_LANE 0x400u
#define UNKNOWN_SLIP 255
#define RANGE_BYTES 5

/* A top-up */
enum { TOP_UP_LANES, TOP_UP_KNOWN, TOP_UP_SYNDROMES };
#define MOST_TOP_UPS 4
/* A shorter frame is as cheap to send again, and is seldom data. */
#define LEAST_TOPPED_UP_BYTES 60

/* Until an acknowledgement should wait no longer. */
#define ACK_TIMER ((framing_timer)COMMON_TIMERS)
/* Until a caller is taken for a restarted peer, or a stranger is listened to again. */
#define CALLER_TIMER ((framing_timer)(COMMON_TIMERS + 1))

static inline unsigned kind_of(const framing_frame *frame)
{
    return frame->flags & KIND;
}

/* The offsets that a frame of data takes. */
static inline unsigned span_of(const framing_frame *frame)
{
    return frame->size + (kind_of(frame) == DATA ? 0u : 1u);
}

static inline uint8_t length_of(const framing_shape *shape)
{
    return (uint8_t)(shape->body + shape->strength);
}

static inline uint8_t hash_bytes_of(unsigned body)
{
    return body <= 32 ? 6 : body <= 128 ? 7 : 8;
}

/* How far a count that wraps has moved on since it was `then`. */
static inline uint16_t age(unsigned count, unsigned then)
{
    return (uint16_t)(count - then);
}

/* Like lesser, but cheap where an int has 16 bits. */
static inline unsigned at_most(unsigned value, unsigned limit)
{
    return value < limit ? value : limit;
}

/* A place of less than two windows, brought into one without dividing. */
static inline unsigned in_ring(unsigned place)
{
    ASSERT(place < 2u * FRAMING_WINDOW_BYTES);
    return place < FRAMING_WINDOW_BYTES ? place : place - FRAMING_WINDOW_BYTES;
}

/* framing_profile.c */
extern const uint8_t framing_magic[] IN_FLASH;
extern const uint8_t framing_exp[] IN_FLASH, framing_log[] IN_FLASH;

/* framing_hash.c */
void framing_hash_start(framing_hash *hash, uint8_t body);
void framing_hash_take(framing_hash *hash, const uint8_t *bytes, const uint8_t *key);
void framing_hash_seal(framing_hash *hash, uint8_t *bytes, const uint8_t *key);
uint8_t framing_hash_trap(framing_hash *hash, uint8_t *bytes);

static inline bool framing_hash_is_complete(const framing_hash *hash)
{
    return hash->place == hash->body;
}

static inline bool framing_hash_is_clean(const framing_hash *hash)
{
    return !(hash->high | hash->low);
}

/* framing_reed_solomon.c */
#if FRAMING_REED_SOLOMON
typedef enum { DECODER_WORKING, DECODER_DONE, DECODER_FAILED } framing_decoding;
void framing_make_generator(uint8_t *generator, uint8_t strength);
void framing_encode_byte(uint8_t *checks, const uint8_t *generator, uint8_t strength, uint8_t byte);
void framing_syndromes_take(uint8_t *syndromes, uint8_t known, uint8_t count, uint8_t byte);
void framing_decoder_start(framing_decoder *decoder, uint8_t length, uint8_t count);
framing_decoding framing_decoder_step(framing_decoder *decoder, const uint8_t *bytes,
                                      const uint8_t *sent);
void framing_decoder_flip(const framing_decoder *decoder, uint8_t *bytes);
#endif

/* framing_prefix.c */
void framing_pack_prefix(uint8_t *bytes, uint8_t body, uint8_t strength, const uint8_t *key);
bool framing_is_clean_prefix(const uint8_t *bytes, const uint8_t *key);
uint8_t framing_correct_prefix(uint8_t *copy, const uint8_t *bytes, const uint8_t *key);
bool framing_parse_shape(const uint8_t *prefix, framing_shape *shape);

/* framing_wire.c */
uint8_t framing_payload_room(unsigned body);
uint8_t framing_pack_frame(uint8_t *bytes, const framing_frame *frame, const uint8_t *key);
bool framing_parse_frame(const uint8_t *bytes, uint8_t body, framing_frame *frame);
void framing_put_pair(uint8_t *bytes, uint32_t first, uint32_t second);
uint32_t framing_first_of_pair(const uint8_t *bytes);
uint32_t framing_second_of_pair(const uint8_t *bytes);
void framing_move_down(void *to, const void *from, size_t size);
bool framing_is_marked(const framing_ring *ring, unsigned place);
void framing_ring_put(framing_ring *ring, unsigned place, uint8_t byte, bool marked);

/* framing_repair.c */
#if FRAMING_REED_SOLOMON
typedef enum { REPAIR_WORKING, REPAIR_DONE, REPAIR_FAILED } framing_repair_news;
void framing_repair_start(framing_scanner *scanner);
void framing_repair_top_up(framing_repair *repair, const framing_frame *top_up);
framing_repair_news framing_repair_step(framing_repair *repair, const uint8_t *key);
bool framing_repair_keep(framing_repair *repair);
void framing_repair_forget(framing_repair *repair);

static inline framing_damaged *under_repair(framing_repair *repair)
{
    return repair->on_kept ? &repair->kept : &repair->fresh;
}
#endif

/* framing_greetings.c and framing_scanner.c */
enum { NO_PEER, EXPECTING, SEARCHING, IN_FRAME, IN_ECHO }; /* The `mode` of the scanner. */

/* The last good frame was not ignored, so a status may echo it. */
static inline void framing_scanner_echo(framing_scanner *scanner, uint16_t number)
{
    scanner->latest.number = number;
#if FRAMING_REED_SOLOMON
    /* A status that echoed it now would tell the peer that the frame under repair had failed. */
    if (!is_repairing(scanner))
        scanner->settled = scanner->latest;
#endif
}

/* framing_sealer.c */
void framing_sealer_start(framing_link *link, const framing_frame *frame);
#if FRAMING_REED_SOLOMON
framing_frame *framing_sealer_start_top_up(framing_link *link, const framing_frame *damaged,
                                           uint8_t known, uint8_t count);
#endif

/* framing_shapes.c */
typedef struct {
    uint8_t arrived;
    bool lost;       /* A frame failed for a cause that more strength would not cure. */
    bool heard_more; /* The frame is a status, and its echo is news. */
} framing_outcomes;

void framing_shapes_agree(framing_link *link, const framing_hello *hello);
void framing_shapes_learn(framing_link *link, const framing_frame *frame,
                          const framing_outcomes *outcomes);
uint8_t framing_data_strength(const framing_shapes *shapes, unsigned size);
uint8_t framing_control_strength(framing_link *link, unsigned size);

/* framing_receiver.c */
void framing_receiver_take(framing_link *link, const framing_frame *frame);

/* framing_sender.c */
bool framing_sender_can_send(const framing_link *link);
framing_flight *framing_sender_next(framing_link *link, framing_frame *frame, uint8_t *payload);
bool framing_sender_take_acks(framing_link *link, const framing_frame *frame,
                              framing_outcomes *outcomes);
bool framing_sender_is_in_doubt(const framing_link *link);
#if FRAMING_REED_SOLOMON
framing_flight *framing_sender_next_top_up(framing_link *link, framing_frame *damaged,
                                           uint8_t *payload);
#endif

#endif
