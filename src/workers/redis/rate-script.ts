/**
 * Takes a cost from a rate, or extends its pause, in one step on the server. Times are microseconds of the server's clock.
 * It returns 0 for a grant, and otherwise how long to wait.
 *
 * The key is a hash. The grants of each 64th of the interval share a field, with their sum and the time of the last.
 * If the clock has been set back, `shift` makes up for it, so that nothing waits for the clock to catch up.
 */
export const RATE_SCRIPT = `
local count, interval, cost, pause = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3]), tonumber(ARGV[4])
local function whole(number) return string.format('%.0f', number) end

local fields = redis.call('HGETALL', KEYS[1])
local state, slices = { last = 0, shift = 0, paused = 0 }, {}
for at = 1, #fields, 2 do
  local sum, time = string.match(fields[at + 1], '^(%d+) (%d+)$')
  if sum then slices[#slices + 1] = { field = fields[at], sum = tonumber(sum), time = tonumber(time) }
  else state[fields[at]] = tonumber(fields[at + 1]) end
end
table.sort(slices, function(a, b) return a.time < b.time end)

local clock = redis.call('TIME')
clock = clock[1] * 1000000 + clock[2]
local now = math.max(clock + state.shift, state.last)
local paused = math.max(state.paused, now + pause)

local field, taken, own = whole(math.floor(now / interval * 64)), 0, 0
for _, slice in ipairs(slices) do
  if slice.time + interval <= now then
    redis.call('HDEL', KEYS[1], slice.field)
    slice.sum = 0
  end
  taken = taken + slice.sum
  if slice.field == field then own = slice.sum end
end

local due = paused
for _, slice in ipairs(slices) do
  if taken + cost <= count then break end
  taken = taken - slice.sum
  due = math.max(due, slice.time + interval)
end

if due <= now and cost > 0 then redis.call('HSET', KEYS[1], field, whole(own + cost) .. ' ' .. whole(now)) end
redis.call('HSET', KEYS[1], 'last', whole(now), 'shift', whole(now - clock), 'paused', whole(paused))
redis.call('PEXPIRE', KEYS[1], whole(math.max(interval, paused - now) / 1000 + 1000))
return math.max(math.ceil(due - now), 0)
`;
