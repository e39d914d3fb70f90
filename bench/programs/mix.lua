-- Calls, tables, strings, closures and the collector.
local function fibonacci(n) return n < 2 and n or fibonacci(n - 1) + fibonacci(n - 2) end

local function tree(depth) return depth == 0 and {} or { tree(depth - 1), tree(depth - 1) } end
local function size(node) return node[1] and 1 + size(node[1]) + size(node[2]) or 1 end

local function primes(limit)
  local composite, count = {}, 0
  for n = 2, limit do
    if not composite[n] then
      count = count + 1
      for multiple = n * n, limit, n do composite[multiple] = true end
    end
  end
  return count
end

local function commonest(seed)
  local words, counts, distinct = {}, {}, {}
  for i = 1, 12000 do words[i] = string.format('w%x', (i * i + seed) % 4999) end
  for word in table.concat(words, ' '):gsub('a', 'A'):gmatch('%w+') do counts[word] = (counts[word] or 0) + 1 end
  for word in pairs(counts) do distinct[#distinct + 1] = word end
  table.sort(distinct, function(a, b) return counts[a] > counts[b] or counts[a] == counts[b] and a < b end)
  return distinct[1]
end

for round = 1, tonumber(arg[1]) do print(fibonacci(26), size(tree(14)), primes(150000 + round), commonest(round)) end
