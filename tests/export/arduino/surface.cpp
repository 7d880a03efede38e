/* Uses every public name of FramingLink. It only has to compile, and a line may never change. */
#include <FramingLink.h>

Stream *wrap(Stream &port)
{
    return new FramingLink(port);
}

bool (FramingLink::*begin)(uint32_t) = &FramingLink::begin;
bool (FramingLink::*beginWithOptions)(const framing_options &) = &FramingLink::begin;
void (FramingLink::*poll)() = &FramingLink::poll;
void (FramingLink::*wait)(uint32_t) = &FramingLink::delay;
bool (FramingLink::*connected)() = &FramingLink::connected;
bool (FramingLink::*asCondition)() = &FramingLink::operator bool;
bool (FramingLink::*justConnected)() = &FramingLink::justConnected;
bool (FramingLink::*atEnd)() = &FramingLink::atEnd;
void (FramingLink::*close)() = &FramingLink::close;
framing_link_error (FramingLink::*lastError)() const = &FramingLink::lastError;
const framing_stats &(FramingLink::*stats)() const = &FramingLink::stats;
int (FramingLink::*available)() = &FramingLink::available;
int (FramingLink::*read)() = &FramingLink::read;
int (FramingLink::*peek)() = &FramingLink::peek;
size_t (FramingLink::*writeBytes)(const uint8_t *, size_t) = &FramingLink::write;
size_t (FramingLink::*writeByte)(uint8_t) = &FramingLink::write;
int (FramingLink::*availableForWrite)() = &FramingLink::availableForWrite;
void (FramingLink::*flush)() = &FramingLink::flush;
