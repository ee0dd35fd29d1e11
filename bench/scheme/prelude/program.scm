;;; Evaluating programs: eval, load, import, exit and the top level.

;; There is one environment, and every library is in it.
(define (interaction-environment) 'environment)
(define (scheme-report-environment version) (interaction-environment))
(define null-environment scheme-report-environment)
(define (environment . sets) (%import sets) (interaction-environment))

(define (eval form . environment) ((%compile form)))

(define-syntax import
  (syntax-rules ()
    ((_ set ...) (%import '(set ...)))))

(define (%import sets)
  (define libraries
    '(base case-lambda char complex cxr eval file inexact lazy load process-context r5rs read repl
           time write))
  (for-each (lambda (set)
              (cond ((not (and (list? set) (> (length set) 1)))
                     (%complain 'import "bad library" set))
                    ((and (eq? (car set) 'scheme) (memq (cadr set) libraries)))
                    ((memq (car set) '(only except)) (%import (list (cadr set))))
                    ((memq (car set) '(prefix rename)) (%complain 'import "cannot rename" set))
                    (else (%complain 'import "no such library" set))))
            sets))

;; The compiler calls a transformer from C, so control must come back, even after an error.
(define (%transformer procedure)
  (lambda (form)
    (guard (condition (else (list 'syntax-error (%describe condition))))
      (apply procedure (cdr form)))))

(define-syntax define-macro
  (syntax-rules ()
    ((_ (name . formals) . body) (define-syntax name (%transformer (lambda formals . body))))))

(define-macro (include . names)
  (define (read-all port)
    (let ((form (read port)))
      (if (eof-object? form) '() (cons form (read-all port)))))
  (cons 'begin (apply append (map (lambda (name) (call-with-input-file name read-all)) names))))

;; (name . port) of the innermost load.
(define %loading (make-parameter #f))

(define (load name . environment)
  (call-with-input-file name
    (lambda (port)
      (parameterize ((%loading (cons name port)))
        (let next ()
          ;; A continuation may come back here after the file is finished.
          (let ((form (if (%closed? port) (eof-object) (read port))))
            (unless (eof-object? form)
              (eval form)
              (next))))))))

(define (jiffies-per-second) 1000000)
(define (current-second) (/ (%microseconds-since-1970) 1e6))

(define (get-environment-variables)
  (map (lambda (entry)
         (let ((end (string-length entry)))
           (do ((i 0 (+ i 1)))
               ((or (= i end) (eq? (string-ref entry i) #\=))
                (cons (substring entry 0 i) (substring entry (min (+ i 1) end) end))))))
       (%environment)))

(define (get-environment-variable name)
  (cond ((assoc name (get-environment-variables)) => cdr)
        (else #f)))

(define (emergency-exit . options)
  (let ((status (%optional options #t)))
    (%exit (cond ((eq? status #t) 0)
                 ((and (exact-integer? status) (<= -255 status 255)) (modulo status 256))
                 (else 1)))))

(define (exit . options)
  (%travel-to (list-tail %extents (caar %extents)))
  (apply emergency-exit options))

(define (%describe condition)
  (let ((port (open-output-string)))
    (define (show separator x)
      (write-string separator port)
      (write x port))
    (cond ((error-object? condition)
           (let ((message (error-object-message condition)))
             (display message port)
             (%fold (lambda (separator x) (show separator x) " ")
                    (if (%ends-in-punctuation? message) " " ": ")
                    (error-object-irritants condition))))
          (else (show "uncaught exception: " condition)))
    (get-output-string port)))

(define (%ends-in-punctuation? message)
  (and (string? message)
       (> (string-length message) 0)
       (memq (string-ref message (- (string-length message) 1)) '(#\: #\space #\. #\!))))

(define %standard-error (current-error-port))

(define (%report condition)
  (let* ((text (%describe condition))
         (shown (min (string-length text) 2000))
         (file (%loading))
         (place (if file (string-append (car file) ":" (number->string (%port-line (cdr file))))
                    "elder-scheme")))
    (write-string (string-append place ": error: " (substring text 0 shown)
                                 (if (< shown (string-length text)) "...\n" "\n"))
                  %standard-error)))

;; What raise does when there is no handler.
(define (%give-up condition)
  (%with-handlers (list (lambda (failure-to-report) (emergency-exit #f)))
                  (lambda () (%report condition)))
  (emergency-exit #f))

;; Goes on after an error. Unless a person is typing, that still makes the exit status a failure.
(define (%read-eval-print input output)
  (define interactive? (%terminal? input))
  (define (print x)
    (unless (eq? x (begin))
      (write x output)
      (newline output)))
  (define (step)
    (when interactive? (write-string "> " output))
    (let ((form (read input)))
      (cond ((eof-object? form) (when interactive? (newline output)) 'end)
            (else (call-with-values (lambda () (eval form))
                    (lambda results (for-each print results)))
                  'more))))
  (let next ((succeeded? #t))
    (case (call/cc
           (lambda (abort)
             (with-exception-handler (lambda (condition) (%report condition) (abort 'error)) step)))
      ((more) (next succeeded?))
      ((error) (and (input-port-open? input) (next interactive?)))
      (else succeeded?))))

(define %command-line '())
(define (command-line) (list-copy %command-line))

;; `arguments` is #f unless they follow "--".
(define (%main arguments . programs)
  (set! %command-line
        (if arguments (cons (car (reverse programs)) arguments) (cons "elder-scheme" programs)))
  (for-each load programs)
  (exit (or (pair? programs) (%read-eval-print (current-input-port) (current-output-port)))))
