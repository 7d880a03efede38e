-- A Wireshark dissector for the captures that framing records.
--
-- A packet is a record header and then the bytes as received; a corrected frame is followed by its
-- repaired copy. The verdict is the receiver's own, so nothing is hashed here.

-- Generated: the constants, and each layout as a list of fields. A size of 0 takes what is left.
local wire = error("run: framing generate wireshark")

local framing = Proto("framing", "Linear-hash framing")

local PREFIXES = {
    record = "", header = "", status = "status.", hello = "hello.",
    auto_record = "", auto_header = "auto.", auto_status = "auto.status.",
    auto_damaged = "auto.damaged.", auto_range = "auto.range.", auto_top_up = "auto.top_up.",
}
local HEXADECIMAL = {
    sync = true, link = true, fingerprint = true, identity = true, modes = true, offers = true,
    check = true, prefix_check = true, lanes = true,
}

local fields = {
    profile = ProtoField.string("framing.profile", "profile"),
    received = ProtoField.bytes("framing.received", "received"),
    data = ProtoField.bytes("framing.data", "data"),
    check = ProtoField.bytes("framing.check", "check"),
    held = ProtoField.uint16("framing.status.held", "held"),
    flipped_byte = ProtoField.uint16("framing.flipped.byte", "corrected byte"),
    flipped_mask = ProtoField.uint8("framing.flipped.mask", "flipped bits", base.HEX),
    strength = ProtoField.uint8("framing.auto.strength", "strength"),
    lanes = ProtoField.uint8("framing.auto.lanes", "lanes"),
    frame_bytes = ProtoField.uint16("framing.auto.frame_bytes", "frame_bytes"),
    checks = ProtoField.bytes("framing.auto.checks", "Reed-Solomon checks"),
    slip = ProtoField.int32("framing.auto.slip", "bytes added, or lost if negative"),
}

local function declare(filter, field)
    if field.type == "bytes" then
        return ProtoField.bytes(filter, field.name)
    elseif field.type == "bool" then
        return ProtoField.bool(filter, field.name, 8 * field.size, nil, field.mask)
    end
    local hexadecimal = HEXADECIMAL[field.name] or filter == "framing.hello.echo"
    local names = field.name == "stage" and wire.stages or field.names
    local radix = hexadecimal and base.HEX or base.DEC
    return ProtoField[field.type](filter, field.name, radix, names, field.mask)
end

for name, layout in pairs(wire.layouts) do
    for _, field in ipairs(layout) do
        local filter = "framing." .. PREFIXES[name] .. field.name
        field.declared = fields[filter] or declare(filter, field) -- the two records share some
        fields[filter] = field.declared
    end
end
framing.fields = fields

local function advice(name, text, group, severity)
    return ProtoExpert.new("framing.expert." .. name, text, group, severity)
end

local groups, severities = expert.group, expert.severity
local experts = {
    corrected = advice("corrected", "Corrected frame", groups.CHECKSUM, severities.NOTE),
    topped_up = advice("topped_up", "Repaired by a top-up", groups.CHECKSUM, severities.NOTE),
    rejected = advice("rejected", "Rejected frame", groups.CHECKSUM, severities.WARN),
    version = advice("version", "Unknown capture format", groups.UNDECODED, severities.WARN),
    malformed = advice("malformed", "Damaged packet", groups.MALFORMED, severities.ERROR),
}
framing.experts = experts

local function size_of(layout)
    local last = layout[#layout]
    return last.start + last.size
end

local function value_of(field, range)
    local value = range:uint()
    if field.mask then
        local lowest_bit = bit.band(field.mask, -field.mask)
        value = math.floor(bit.band(value, field.mask) / lowest_bit)
    end
    if field.type == "bool" then
        return value == 1
    end
    return field.names and field.names[value] or value
end

-- Adds the fields of a layout to the tree, and returns their values by name.
local function add_layout(tree, layout, range)
    local values = {}
    for _, field in ipairs(layout) do
        local size = field.size > 0 and field.size or range:len() - field.start
        local part = range:range(field.start, size)
        tree:add(field.declared, part)
        values[field.name] = field.type == "bytes" and part or value_of(field, part)
    end
    return values
end

local function flag_names(values, names)
    local text = ""
    for _, name in ipairs(names) do
        text = text .. (values[name] and " " .. name:upper() or "")
    end
    return text
end

local function add_hello(tree, range)
    local hello = add_layout(tree:add(range, "hello"), wire.layouts.hello, range)
    local stage = (wire.stages[hello.stage] or tostring(hello.stage)):upper()
    return string.format("%s identity=%08x echo=%08x", stage, hello.identity, hello.echo)
end

local function add_status(tree, payload, received)
    local subtree = tree:add(payload, "status")
    local status = add_layout(subtree, wire.layouts.status, payload)
    local bitmap = status.bitmap:bytes()
    for index = 0, bitmap:len() - 1 do
        local byte = bitmap:get_index(index)
        for place = 0, byte == 0 and -1 or 7 do
            if bit.band(byte, bit.lshift(1, place)) ~= 0 then
                local number = (received + 8 * index + place) % wire.sequence_numbers
                subtree:add(fields.held, status.bitmap:range(index, 1), number)
            end
        end
    end
    return flag_names(status, { "damage", "gone" })
end

local function add_data(tree, payload, padded)
    local size, bytes = payload:len(), payload:bytes()
    if padded then
        repeat
            size = size - 1
        until size == 0 or bytes:get_index(size) == wire.padding_mark
    end
    if size > 0 then
        tree:add(fields.data, payload:range(0, size))
    end
    return string.format(" %d B", size)
end

local function add_frame(tree, frame, check_bytes)
    local header_bytes = size_of(wire.layouts.header)
    local header = add_layout(tree, wire.layouts.header, frame)
    local payload = frame:range(header_bytes, frame:len() - header_bytes - check_bytes)
    local number, rest
    if header.kind == "status" then
        number, rest = "received", add_status(tree, payload, header.sequence)
    else
        number, rest = "seq", add_data(tree, payload, header.kind ~= "full")
    end
    tree:add(fields.check, frame:range(frame:len() - check_bytes, check_bytes))
    return string.format("%s %s=%d ack=%d", header.kind:upper(), number, header.sequence, header.ack)
        .. flag_names(header, { "message_end", "turn", "poll" })
        .. rest
end

local function add_flips(tree, received, repaired)
    local before, after = received:bytes(), repaired:bytes()
    for index = 0, before:len() - 1 do
        local mask = bit.bxor(before:get_index(index), after:get_index(index))
        if mask ~= 0 then
            local byte = received:range(index, 1)
            tree:add(fields.flipped_byte, byte, index):add(fields.flipped_mask, byte, mask)
        end
    end
end

-- Returns the summary, or nil if the sizes do not fit the verdict.
local function add_body(tree, record, body)
    local verdict, size = record.verdict, record.frame_bytes
    if verdict == "rejected" then
        tree:add(fields.received, body):add_proto_expert_info(experts.rejected)
        return string.format("%d B", body:len())
    elseif verdict == "hello" then
        return body:len() == size_of(wire.layouts.hello) and add_hello(tree, body) or nil
    end
    local least = size_of(wire.layouts.header) + size_of(wire.layouts.status) + record.check_bytes
    if record.check_bytes == 0 or size <= least then
        return nil
    elseif verdict == "corrected" and body:len() == 2 * size then
        local received, repaired = body:range(0, size), body:range(size, size)
        local item = tree:add(fields.received, received)
        item:add_proto_expert_info(experts.corrected)
        add_flips(item, received, repaired)
        return add_frame(tree, repaired, record.check_bytes)
    elseif (verdict == "clean" or verdict == "echo") and body:len() == size then
        return add_frame(tree, body, record.check_bytes)
    end
end

-- Wire format 2

-- Adds each whole entry from `start` on, up to `most`. Returns the place after them.
local function add_entries(tree, name, payload, start, most)
    local layout = wire.layouts["auto_" .. name]
    local size = size_of(layout)
    for _ = 1, math.min(most, math.floor((payload:len() - start) / size)) do
        local entry = payload:range(start, size)
        add_layout(tree:add(entry, name), layout, entry)
        start = start + size
    end
    return start
end

local function add_auto_status(tree, payload)
    local subtree = tree:add(payload, "status")
    local status = add_layout(subtree, wire.layouts.auto_status, payload)
    local start = size_of(wire.layouts.auto_status)
    start = add_entries(subtree, "damaged", payload, start, status.damaged_count)
    add_entries(subtree, "range", payload, start, math.huge)
    local damaged = status.damaged_count > 0 and " damaged=" .. status.damaged_count or ""
    return damaged .. flag_names(status, { "gone", "truncated" })
end

-- Returns what the summary says of it.
local function add_auto_payload(tree, kind, payload)
    local size = payload:len()
    if kind == "status" and size >= size_of(wire.layouts.auto_status) then
        return add_auto_status(tree, payload)
    elseif kind == "top_up" and size > size_of(wire.layouts.auto_top_up) then
        local top_up = add_layout(tree:add(payload, "top-up"), wire.layouts.auto_top_up, payload)
        return string.format(" lanes=0x%x known=%d", top_up.lanes, top_up.known)
    end
    return add_data(tree, payload, false)
end

local function hash_bytes_of(body_bytes)
    for _, hash in ipairs(wire.hashes) do
        if body_bytes <= hash.longest then
            return hash.size
        end
    end
    return math.huge
end

-- `frame` may lack its checks. Returns the summary and the length that the prefix states, or nil.
local function add_auto_frame(tree, frame)
    local start = size_of(wire.layouts.auto_header)
    if frame:len() < start then
        return nil
    end
    local header = add_layout(tree, wire.layouts.auto_header, frame)
    local body, strength = header.body_bytes, 2 * header.half_strength
    local lanes, hash_at = math.ceil(body / (wire.lane_bytes - strength)), body - hash_bytes_of(body)
    if hash_at < start or frame:len() < body then
        return nil
    end
    tree:add(fields.strength, strength):set_generated()
    tree:add(fields.lanes, lanes):set_generated()
    tree:add(fields.frame_bytes, body + lanes * strength):set_generated()
    local rest = ""
    if hash_at > start then
        rest = add_auto_payload(tree, header.kind, frame:range(start, hash_at - start))
    end
    tree:add(fields.check, frame:range(hash_at, body - hash_at))
    if frame:len() > body then
        tree:add(fields.checks, frame:range(body))
    end
    local offset = ({ status = "received=", top_up = "for=#" })[header.kind] or "offset="
    return string.format(
        "%s #%d shape=%d+%dx%d %s%d ack=%d%s%s", tostring(header.kind):upper(), header.number, body,
        lanes, strength, offset, header.offset, header.ack, flag_names(header, { "turn", "poll" }),
        rest
    ), body + lanes * strength
end

local function add_auto_repair(tree, verdict, received, repaired)
    local item = tree:add(fields.received, received)
    item:add_proto_expert_info(experts[verdict == "topped_up" and verdict or "corrected"])
    local summary, stated
    if verdict ~= "hello" then
        summary, stated = add_auto_frame(tree, repaired)
    elseif repaired:len() == size_of(wire.layouts.hello) then
        summary, stated = add_hello(tree, repaired), repaired:len()
    end
    if not summary or repaired:len() > stated then
        return nil
    elseif received:len() ~= stated then
        item:add(fields.slip, received:len() - stated):set_generated()
        return string.format("%s slip=%+d", summary, received:len() - stated)
    end
    add_flips(item, received:range(0, repaired:len()), repaired)
    return summary
end

local function add_auto_body(tree, record, body)
    local verdict, size = record.verdict, record.received_bytes
    if size == 0 or size > body:len() then
        return nil
    elseif size < body:len() then
        local repairs = verdict == "corrected" or verdict == "topped_up" or verdict == "hello"
        return repairs and add_auto_repair(tree, verdict, body:range(0, size), body:range(size))
    elseif verdict == "rejected" or verdict == "hello" then
        return add_body(tree, record, body)
    elseif verdict == "echo" then -- a collision may have cut it short
        return add_auto_frame(tree, body) or string.format("%d B", size)
    elseif verdict == "clean" then
        local summary, stated = add_auto_frame(tree, body)
        return stated == size and summary
    end
end

local FORMATS = {
    [wire.fixed_version] = { layout = wire.layouts.record, add_body = add_body },
    [wire.adaptive_version] = {
        layout = wire.layouts.auto_record, add_body = add_auto_body, profile = wire.adaptive_profile,
    },
}

function framing.dissector(packet, pinfo, root)
    local magic_bytes = #wire.capture_magic
    if packet:len() <= magic_bytes or packet:raw(0, magic_bytes) ~= wire.capture_magic then
        return 0
    end
    pinfo.cols.protocol = "framing"
    local tree = root:add(framing, packet())
    local format = FORMATS[packet(magic_bytes, 1):uint()]
    if not format or packet:len() <= size_of(format.layout) then
        tree:add_proto_expert_info(format and experts.malformed or experts.version)
        return packet:len()
    end
    local header = packet(0, size_of(format.layout))
    local subtree = tree:add(header, "record")
    local record = add_layout(subtree, format.layout, header)
    local profile = format.profile or wire.profiles[record.fingerprint] or "custom"
    subtree:add(fields.profile, profile):set_generated()
    pinfo.cols.dst = string.format("%08x", record.link)

    local summary = format.add_body(tree, record, packet(header:len()))
    if summary then
        pinfo.cols.info = record.verdict .. " " .. summary
    else
        tree:add_proto_expert_info(experts.malformed)
    end
    return packet:len()
end

DissectorTable.get("wtap_encap"):add(wtap_encaps.USER0, framing)
