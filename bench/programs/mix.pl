# Subroutines, hashes, sorting, regular expressions and string building.
use strict;
use warnings;

sub fibonacci { my ($n) = @_; return $n < 2 ? $n : fibonacci($n - 1) + fibonacci($n - 2) }

sub summarise_log {
  my ($seed) = @_;
  my @lines = map { sprintf '10.0.%d.%d GET /page/%x %d', $_ % 13, $_ % 251, ($_ * $_ + $seed) % 1999, $_ * 7 % 5000 } 1 .. 8000;
  my %bytes;
  for (@lines) {
    my ($host, $path, $size) = /^(\S+) GET (\S+) (\d+)$/ or die "bad line: $_";
    $path =~ s{/(\w+)$}{/\U$1};
    $bytes{$path}{ join '.', reverse split /\./, $host } += $size;
  }
  my @paths = sort { keys %{ $bytes{$b} } <=> keys %{ $bytes{$a} } or $a cmp $b } keys %bytes;
  return "@paths[0 .. 2]";
}

sub primes {
  my ($limit) = @_;
  my ($count, @composite) = (0);
  for my $n (2 .. $limit) {
    next if $composite[$n];
    $count++;
    for (my $multiple = $n * $n; $multiple <= $limit; $multiple += $n) { $composite[$multiple] = 1 }
  }
  return $count;
}

print join(' ', fibonacci(21), summarise_log($_), primes(40000 + $_)), "\n" for 1 .. $ARGV[0];
