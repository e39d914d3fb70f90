// Exceptions through destructors and across threads, locks, atomics, thread-local storage and preemption.
#include <atomic>
#include <condition_variable>
#include <future>
#include <iostream>
#include <map>
#include <mutex>
#include <queue>
#include <stdexcept>
#include <thread>
#include <vector>

struct Announcer {
  int depth;
  ~Announcer() { std::cout << "unwound " << depth << '\n'; }
};

[[gnu::noinline]] static double descend(int depth) {
  Announcer announcer{depth};
  if (depth == 0) throw std::out_of_range("the bottom");
  return descend(depth - 1) * 1.5;
}

static void exceptions() {
  try {
    descend(3);
  } catch (const std::logic_error &error) {
    std::cout << "caught " << error.what() << '\n';
  }
  std::map<std::string, int> numbers{{"1", 1}, {"7", 7}};
  int misses = 0;
  for (int key = 0; key < 200; key++) {
    try {
      numbers.at(std::to_string(key));
    } catch (const std::out_of_range &) {
      misses++;
    }
  }
  std::cout << misses << " misses\n";
  try {
    std::async(std::launch::async, [] { throw std::runtime_error("from a thread"); }).get();
  } catch (const std::exception &error) {
    std::cout << "caught " << error.what() << '\n';
  }
}

static thread_local long handled = 0;

static void workQueue() {
  constexpr int WORKERS = 4, JOBS = 5000, STOP = -1;
  std::mutex lock;
  std::condition_variable filled;
  std::queue<int> jobs;
  std::atomic<long> sum{0}, count{0};
  const auto take = [&] {
    std::unique_lock guard(lock);
    filled.wait(guard, [&] { return !jobs.empty(); });
    const int job = jobs.front();
    jobs.pop();
    return job;
  };
  std::vector<std::thread> workers;
  for (int index = 0; index < WORKERS; index++) {
    workers.emplace_back([&] {
      for (int job; (job = take()) != STOP; handled++) sum += job;
      count += handled;
    });
  }
  for (int job = 0; job < JOBS + WORKERS; job++) {
    std::lock_guard guard(lock);
    jobs.push(job < JOBS ? job : STOP);
    filled.notify_one();
  }
  for (auto &worker : workers) worker.join();
  std::cout << count << " jobs add up to " << sum << "; the main thread did " << handled << '\n';
}

// Neither side makes a system call while it waits, so this ends only if threads are preempted.
static void spinning() {
  std::atomic<int> turn{0};
  const auto play = [&](int first) {
    for (int mine = first; mine < 10; mine += 2) {
      while (turn != mine) continue;
      turn++;
    }
  };
  std::thread other(play, 1);
  play(0);
  other.join();
  std::cout << turn << " turns\n";
}

int main() {
  exceptions();
  workQueue();
  spinning();
}
