#!/usr/bin/perl
# A host for `allrelay serve --stdio`, in Perl with its core modules only. It lines a route at Pekin,
# runs a train of its own over it, and goes back to try something else.
#
#   perl examples/host.pl [PATH-OF-ALLRELAY]
use strict;
use warnings;
use IPC::Open2;
use JSON::PP;

my $pid = open2(my $replies, my $requests, $ARGV[0] // 'allrelay', 'serve', 'example:pekin', '--stdio');
$requests->autoflush(1);

# Sends one request, prints the events that come of it, and returns its reply.
sub ask {
    my ($op, %arguments) = @_;
    print {$requests} encode_json({op => $op, %arguments}), "\n";
    while (my $line = <$replies>) {
        my $message = decode_json($line);
        if ($message->{event}) {
            printf "%5.1f s  %s %s\n", @{$message}{qw(time name state)};
            next;
        }
        return $message if $message->{ok};
        die "$message->{error}: $message->{message}\n";
    }
    die "allrelay has ended\n";
}

sub holds {
    my ($condition) = @_;
    return ask('read', conditions => [$condition])->{conditions}{$condition};
}

ask('subscribe', names => ['4RWC', '5LA']);

# The host owns the clock. Each reply says how long it is until the plant next moves by itself.
my $reply = ask('set', values => {4 => 'R', 6 => 'R'});
$reply = ask('advance', seconds => $reply->{next}) until holds('4RWC & 6RWC');
ask('set', values => {5 => 'L'});
my $lined = ask('snapshot')->{snapshot};

print "A train passes the signal.\n";
ask('advance', seconds => 10);
ask('set', values => {'8TR' => 'down'});

print "Back to before the train; this time the signal is taken away.\n";
ask('restore', snapshot => $lined);
$reply = ask('set', values => {5 => 'C'});
$reply = ask('advance', seconds => $reply->{next}) while holds('4LK');
printf "%5.1f s  switch 4 is free\n", $reply->{time};

close $requests;
waitpid $pid, 0;
exit $? >> 8;
